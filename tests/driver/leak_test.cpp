#include <filesystem>

#include "support/job.hpp"

// CTest runs this under -malloc_debug, which makes PETSc count its bytes (see tests.cmake).

using namespace talweg;
using namespace testing;

namespace {

PetscLogDouble bytes_held_by_petsc() {
    PetscLogDouble bytes = 0;
    check(PetscMallocGetCurrentUsage(&bytes));
    return bytes;
}

long open_files() { return std::distance(std::filesystem::directory_iterator("/dev/fd"), {}); }

/// The first round registers what PETSc keeps for good.
void expect_no_growth(int rounds, const std::function<void()>& round) {
    round();
    const PetscLogDouble bytes = bytes_held_by_petsc();
    const long files = open_files();
    BOOST_REQUIRE_MESSAGE(bytes > 0, "run this test with PETSC_OPTIONS=-malloc_debug");
    for (int i = 0; i < rounds; ++i) round();
    BOOST_TEST(bytes_held_by_petsc() == bytes);
    BOOST_TEST(open_files() == files);
}

const JobData tiny{.width = 3, .height = 1};

}  // namespace

BOOST_AUTO_TEST_CASE(a_thousand_solves_leak_nothing) {
    const int solves = ranks() == 1 ? 1000 : 20;  // the ranks of a test may share one core
    Job job({.method = Method::interior_point}, tiny);
    Solver solver(job.problem, job.options);
    expect_no_growth(solves / 2, [&] {
        BOOST_REQUIRE(job.run().converged());
        check(VecSet(job.x, 0));
        BOOST_REQUIRE(solver.solve(job.x).converged());
    });
}

BOOST_AUTO_TEST_CASE(no_method_leaks_when_it_stops_resumes_or_fails) {
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        expect_no_growth(1, [&] {
            const TemporaryFolder folder;
            Job job(variant.options, tiny);
            job.options.checkpoint = folder / "job";
            job.run_to(1);
            int calls = 0;
            job.after_callback = [&](const std::string&, Vec) {
                if (++calls > 6) throw std::runtime_error("a failure");
            };
            job.run();
            Job other(job.options, {.width = 3, .height = 1, .load = 1});
            BOOST_CHECK_THROW(other.run(), Error);
        });
    }
}
