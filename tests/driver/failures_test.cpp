// Errors in mid-solve, lack of memory, and callbacks that break the rules.

#include <sys/resource.h>

#include <filesystem>
#include <fstream>

#include "petsc/channel.hpp"
#include "petsc/compat.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "support/job.hpp"
#include "system/memory.hpp"

using namespace talweg;
using namespace testing;

namespace {

/// A job whose Hessian is a shell that calls `trouble` from the third iteration on.
struct TroubledJob {
    TroubledJob() {
        job.options.checkpoint = folder / "job";
        job.options.report = folder / "report.json";
        job.options.on_iterate = [this](const Iterate& iterate) {
            iteration = iterate.iteration;
            return Decision::proceed;
        };
        Hessian& hessian = job.problem.hessian;
        shell = internal::symmetric_shell(job.x, [this, inner = hessian.matrix](Vec in, Vec out) {
            if (trouble && iteration >= 2) trouble();
            check(MatMult(inner, in, out));
        });
        hessian = {shell, [inner = hessian](Vec x, PetscReal weight, Vec y, Mat) {
                       inner.update(x, weight, y, inner.matrix);
                   }};
    }

    TemporaryFolder folder;
    Job job{{.method = Method::interior_point}};
    Owned<Mat> shell;
    PetscInt iteration = 0;
    std::function<void()> trouble;
};

/// While it lives, this process can map only so much more.
class AddressLimit {
public:
    explicit AddressLimit(rlim_t more_bytes) {
        rlim_t pages = 0;
        std::ifstream("/proc/self/statm") >> pages;
        getrlimit(RLIMIT_AS, &earlier_);
        const rlimit limit{pages * sysconf(_SC_PAGESIZE) + more_bytes, earlier_.rlim_max};
        if (pages > 0) setrlimit(RLIMIT_AS, &limit);
    }
    ~AddressLimit() { setrlimit(RLIMIT_AS, &earlier_); }

private:
    rlimit earlier_{};
};

/// Each node is tied to a few far ones, so that the factor is nearly dense.
Owned<Mat> expander(PetscInt n) {
    Owned<Mat> matrix;
    PetscInt first = 0, end = 0;
    check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 9, nullptr, 9, nullptr,
                       matrix.out()));
    check(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; ++i) {
        check(MatSetValue(matrix, i, i, 10, ADD_VALUES));
        for (const PetscInt stride : {1, 17, 331, 5003}) {
            check(MatSetValue(matrix, i, (i + stride) % n, -1, ADD_VALUES));
            check(MatSetValue(matrix, i, (i + n - stride % n) % n, -1, ADD_VALUES));
        }
    }
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    return matrix;
}

Result solve_directly(Mat matrix, PetscInt n) {
    const Owned<Vec> x = constant(n, 0), slope = random_vector(n, 1);
    return solve({.objective = quadratic(matrix, slope)}, x,
                 {.method = Method::newton, .linear_solver = LinearSolver::direct});
}

}  // namespace

BOOST_AUTO_TEST_CASE(an_error_in_mid_solve_leaves_a_status_a_checkpoint_and_a_report) {
    const std::vector<std::pair<std::string, std::function<void()>>> troubles{
        {"no such solver", [] { throw Error("no such solver"); }},
        {"PETSc error 56", [] { check(PETSC_ERR_SUP); }},
        {"out of memory: PETSc", [] { check(PETSC_ERR_MEM); }},
        {"out of memory. More ranks", [] { throw std::bad_alloc(); }}};
    const Result whole = Job({.method = Method::interior_point}).run();
    for (const auto& [words, trouble] : troubles) {
        BOOST_TEST_INFO_SCOPE(words);
        TroubledJob troubled;
        troubled.trouble = trouble;
        const Result result = troubled.job.run();
        BOOST_TEST(ends_as(result, Status::linear_solver_failed));
        BOOST_TEST(contains(result.message, words));
        BOOST_TEST(result.exit_status() == 1);
        BOOST_TEST(contains(contents_of(troubled.job.options.report), words));
        troubled.trouble = {};
        const Result resumed = troubled.job.run();
        BOOST_TEST(resumed.resumed_from == 2);
        BOOST_TEST(resumed.objective == whole.objective, boost::test_tools::tolerance(1e-7));
    }
}

BOOST_FIXTURE_TEST_CASE(a_solver_serves_again_after_its_ranks_failed_at_different_places,
                        TroubledJob) {
    trouble = [&] {
        // A debug build of PETSc lets no rank run ahead: it waits for all at each new tag.
        const int ahead = PetscDefined(USE_DEBUG) ? 0 : rank();
        for (int k = 0; k < ahead; ++k) internal::Channel(internal::comm_of(job.x));
        throw Error("on rank " + std::to_string(rank()));
    };
    Solver solver(job.problem, job.options);
    BOOST_TEST(solver.solve(job.x).message == "on rank 0");
    trouble = {};
    BOOST_TEST(ends_as(solver.solve(job.x), Status::optimal));
}

// A debug build of PETSc aborts if a function returns with frames of a failed call above its own.
BOOST_FIXTURE_TEST_CASE(an_error_leaves_the_stack_of_petsc_as_it_was, TroubledJob) {
    const int depth = internal::debug_stack_depth();
    trouble = [] { check(PETSC_ERR_SUP); };
    BOOST_TEST(ends_as(job.run(), Status::linear_solver_failed));
    BOOST_TEST(internal::debug_stack_depth() == depth);
}

// It ends the process, so it is a test of its own.
BOOST_FIXTURE_TEST_CASE(one_rank_alone_runs_out_of_memory, TroubledJob,
                        *boost::unit_test::disabled()) {
    job.options.checkpoint = job.options.report = "";
    on_root([&] { std::filesystem::remove(folder / ""); });
    trouble = [] {
        if (rank() == ranks() - 1) throw std::bad_alloc();
    };
    job.run();
    BOOST_ERROR("the job has gone on");
}

BOOST_AUTO_TEST_CASE(a_factorization_that_would_not_fit_is_not_begun) {
    constexpr PetscInt n = 60'000;
    const Owned<Mat> matrix = expander(n);
    const AddressLimit limit(400 << 20);
    const Result result = solve_directly(matrix, n);
    BOOST_TEST(ends_as(result, Status::linear_solver_failed));
    BOOST_TEST(contains(result.message, "out of memory: "));
    BOOST_TEST(contains(result.message, "factorization would need"));
    BOOST_TEST(contains(result.message, "-talweg_method lbfgs needs less"));
}

BOOST_AUTO_TEST_CASE(a_failed_allocation_of_petsc_is_called_that) {
#if !defined(__SANITIZE_ADDRESS__)
    const internal::QuietErrors quiet;
    const AddressLimit limit(100 << 20);
    Owned<Vec> v;
    BOOST_TEST(contains(error_of([&] { check(VecCreateSeq(PETSC_COMM_SELF, 1 << 27, v.out())); }),
                        "out of memory"));
#endif
}

BOOST_AUTO_TEST_CASE(the_ranks_of_a_node_share_its_memory) {
    const std::string refusal = error_of([] {
        internal::require_memory(PETSC_COMM_WORLD, {1e8, 1 << 20}, "it");
    });
    BOOST_TEST(refusal == "no error");
    constexpr double petabyte = 0x1p50;
    BOOST_TEST(
        contains(error_of([] {
                     internal::require_memory(PETSC_COMM_WORLD, {1e8, petabyte}, "it");
                 }),
                 "it would need " + std::to_string(ranks() * (1LL << 30)) + " MB on the node"));
}

BOOST_AUTO_TEST_CASE(the_errors_of_mumps_are_not_taken_for_a_singular_matrix) {
    if (!PetscDefined(HAVE_MUMPS)) return;
    constexpr PetscInt n = 4000;
    const Owned<Mat> matrix = expander(n);
    {
        const Flags one_megabyte("-talweg_mat_mumps_icntl_23 1");
        BOOST_TEST(contains(solve_directly(matrix, n).message,
                            "out of memory: MUMPS failed in its factorization"));
    }
    const Flags no_folder(
        "-talweg_mat_mumps_icntl_22 1 -talweg_mat_mumps_ooc_tmpdir /no/such/folder");
    const Result result = solve_directly(matrix, n);
    BOOST_TEST(ends_as(result, Status::linear_solver_failed));
    BOOST_TEST(contains(result.message, "INFOG(1) = -90"));
}

BOOST_AUTO_TEST_CASE(a_callback_that_writes_into_x_is_named_and_costs_no_iterate) {
    for (const Variant& variant : every_method()) {
        if (variant.quadratic) continue;
        BOOST_TEST_INFO_SCOPE(variant.name);
        Job job = variant.job();
        const auto evaluate = job.problem.objective.value_and_gradient;
        int calls = 0;
        job.problem.objective.value_and_gradient = [&](Vec x, Vec g) {
            const PetscReal f = evaluate(x, g);
            const internal::Writing entries(x);  // as such it is harmless
            if (++calls > 3 && rank() == ranks() - 1) entries.front() = 1e6;
            return f;
        };
        const Result result = job.run();
        BOOST_TEST(ends_as(result, Status::evaluation_error));
        BOOST_TEST(contains(result.message, "value_and_gradient callback failed"));
        BOOST_TEST(contains(result.message, "it wrote into x"));
        BOOST_TEST(internal::norm(job.x, NORM_INFINITY) < 1e3);
    }
}

BOOST_AUTO_TEST_CASE(ranks_may_differ_on_f_by_rounding_and_by_no_more) {
    if (ranks() == 1) return;
    const auto run = [](PetscReal difference) {
        Job job({.method = Method::lbfgs});
        job.problem.objective.value_and_gradient = [&](Vec x, Vec g) {
            return job.evaluate(x, g) * (1 + difference * rank());
        };
        return job.run();
    };
    BOOST_TEST(ends_as(run(1e-15), Status::optimal));
    const Result result = run(1e-3);
    BOOST_TEST(ends_as(result, Status::evaluation_error));
    BOOST_TEST(contains(result.message, "the ranks disagree on f"));
}

BOOST_AUTO_TEST_CASE(a_channel_carries_a_message_in_pieces) {
    const Owned<Vec> v = random_vector(23, 1);
    const Values all = gathered(v);
    const internal::Channel channel(internal::comm_of(v), 50);
    Values received = rank() == 0 ? all : Values(all.size());
    for (int to = 1; rank() == 0 && to < ranks(); ++to)
        channel.send(std::as_bytes(std::span(all)), to);
    if (rank() > 0) channel.receive(std::as_writable_bytes(std::span(received)), 0);
    BOOST_TEST(received == all);
}
