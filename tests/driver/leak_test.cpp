#include <filesystem>

#include "support/job.hpp"

// CTest runs this under -malloc_dump, which makes PETSc count its bytes, and fails it if any are
// listed at the end.

using namespace talweg;
using namespace testing;

namespace {

PetscLogDouble bytes_held_by_petsc() {
    PetscLogDouble bytes = 0;
    check(PetscMallocGetCurrentUsage(&bytes));
    return bytes;
}

long open_files() { return std::distance(std::filesystem::directory_iterator("/dev/fd"), {}); }

JobData tiny() { return {.width = 3, .height = 1}; }

}  // namespace

BOOST_AUTO_TEST_CASE(a_thousand_solves_leak_nothing) {
    const int solves = ranks() == 1 ? 1000 : 20;  // the ranks of a test may share one core
    Job job({.method = Method::interior_point}, tiny());
    Solver solver(job.problem, job.options);
    const auto solve_twice = [&] {
        BOOST_REQUIRE(job.run().converged());
        check(VecSet(job.x, 0));
        BOOST_REQUIRE(solver.solve(job.x).converged());
    };
    solve_twice();  // registers what PETSc keeps for good
    const PetscLogDouble before = bytes_held_by_petsc();
    BOOST_REQUIRE_MESSAGE(before > 0, "run this test with PETSC_OPTIONS=-malloc_dump");
    for (int i = 0; i < solves / 2; ++i) solve_twice();
    // The names of objects grow with their numbers. The least leak would be 8 bytes a solve.
    BOOST_TEST(bytes_held_by_petsc() - before < 4 * solves);
}

BOOST_AUTO_TEST_CASE(no_method_leaks_when_it_stops_resumes_or_fails) {
    const long files = open_files();
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job(tiny());
        job.options.checkpoint = folder / "job";
        job.run_to(1);
        int calls = 0;
        job.after_callback = [&](const std::string&, Vec) {
            if (++calls > 6) throw std::runtime_error("a failure");
        };
        BOOST_TEST(ends_as(job.run(), Status::evaluation_error));
        Job other(job.options, {.width = 3, .height = 1, .load = 1});
        BOOST_CHECK_THROW(other.run(), Error);
    }
    BOOST_TEST(open_files() == files);
}
