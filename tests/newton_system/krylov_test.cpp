// Matrix-free problems, the user's own KSP and PC, and what is said where a choice cannot serve.

#include <algorithm>
#include <array>
#include <type_traits>

#include "heat_control.hpp"
#include "newton_system/comparison.hpp"

using namespace testing;

namespace {

/// A small control problem, and its optimum by the direct path.
struct Heat {
    explicit Heat(PetscInt n = 8, PetscReal kappa = 0)
        : control(PETSC_COMM_WORLD, {.dim = 2, .n = n, .kappa = kappa, .y_max = 0.6}),
          problem(control.problem()),
          optimum(direct_optimum(problem, control.x)) {}

    [[nodiscard]] Result solve(const Options& options = {}) const {
        return solved(problem, control.x, options);
    }

    heat::Control control;
    Problem problem;
    PetscReal optimum;
};

enum class Given { entries, shell, shell_and_preconditioner };

/// Replaces a matrix by a shell, and its update by one that fills the hidden matrix.
template <class Part>
Owned<Mat> hide(Part& part, Given given) {
    if (given == Given::entries) return {};
    Mat entries = part.matrix;
    Owned<Mat> shell = hidden(entries);
    part.matrix = shell;
    if (given == Given::shell_and_preconditioner) part.preconditioner = entries;
    if constexpr (std::is_same_v<Part, talweg::Hessian>) {
        part.update = [fill = part.update, entries](Vec x, PetscReal weight, Vec y, Mat) {
            fill(x, weight, y, entries);
        };
    } else {
        part.update = [fill = part.update, entries](Vec x, Mat) { fill(x, entries); };
    }
    return shell;
}

Owned<IS> stride(PetscInt count, PetscInt first, PetscInt step) {
    Owned<IS> set;
    check(ISCreateStride(PETSC_COMM_WORLD, count, first, step, set.out()));
    return set;
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_mix_of_shells_and_entries_is_solved) {
    const Heat heat(6, 10);
    constexpr std::array kinds{Given::entries, Given::shell, Given::shell_and_preconditioner};
    for (const Given hessian : kinds) {
        for (const Given jacobian : kinds) {
            BOOST_TEST_INFO_SCOPE("Hessian " << int(hessian) << ", Jacobian " << int(jacobian));
            Problem problem = heat.problem;
            problem.states = nullptr;
            const Owned<Mat> h = hide(problem.hessian, hessian);
            const Owned<Mat> j = hide(problem.constraints.jacobian, jacobian);
            check_optimum(solved(problem, heat.control.x, {.linear_solver = LinearSolver::krylov}),
                          heat.optimum);
        }
    }
}

BOOST_AUTO_TEST_CASE(multigrid_needs_entries_only_for_the_jacobian) {
    Heat heat(24, 10);
    const Owned<Mat> h = hide(heat.problem.hessian, Given::shell);
    const Owned<Mat> j = hide(heat.problem.constraints.jacobian, Given::shell_and_preconditioner);
    const Result result = heat.solve();
    check_optimum(result, heat.optimum);
    check_krylov_iterations(result, 30);
}

BOOST_AUTO_TEST_CASE(ranks_may_be_empty_and_controls_far_from_their_rows) {
    // -y'' = u. The first rank holds the rows and the states, in reverse; the last the controls.
    constexpr PetscInt n = 300;
    const PetscInt rows = rank() == 0 ? n : 0, variables = rows + (rank() == ranks() - 1 ? n : 0);
    Owned<Mat> H, J;
    check(
        MatCreateAIJ(PETSC_COMM_WORLD, rows, variables, n, 2 * n, 4, nullptr, 1, nullptr, J.out()));
    check(MatCreateAIJ(PETSC_COMM_WORLD, variables, variables, 2 * n, 2 * n, 1, nullptr, 0, nullptr,
                       H.out()));
    for (PetscInt j = 0; j < rows; ++j) {
        for (PetscInt i = std::max<PetscInt>(j - 1, 0); i < std::min(j + 2, n); ++i) {
            check(MatSetValue(J, j, n - 1 - i, (i == j ? 2 : -1) * n * n, INSERT_VALUES));
        }
        check(MatSetValue(J, j, n + j, -1, INSERT_VALUES));
    }
    check(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
    Owned<Vec> x, zero;
    check(MatCreateVecs(J, x.out(), zero.out()));
    const auto field = [&](PetscReal y, PetscReal u) {
        Values values(n, y);
        values.resize(2 * n, u);
        Owned<Vec> v;
        check(VecDuplicate(x, v.out()));
        assign(v, values);
        return v;
    };
    check(MatDiagonalSet(H, field(1, 1e-4), INSERT_VALUES));
    const Owned<Vec> linear = field(-1, 0), upper = field(0.9, 20);
    const Owned<IS> states = stride(rows, n - 1, -1);
    const Problem problem{.objective = talweg::quadratic(H, linear),
                          .bounds = {.upper = upper},
                          .constraints = talweg::linear_equalities(J, zero),
                          .states = states};
    for (const char* words : {"", "-talweg_amg_pc_type gamg"}) {
        const Flags flags(words);
        check_against_direct(problem, x);
    }
}

BOOST_AUTO_TEST_CASE(more_ranks_than_variables) {
    const Owned<Mat> H = diagonal_matrix({2, 2}), J = matrix_of({{2, -1}});
    const Owned<Vec> linear = constant(2, -2), zero = constant(1, 0), upper = constant(2, 0.8);
    const Owned<IS> state = stride(rank() == 0 ? 1 : 0, 0, 1);
    Problem problem{.objective = talweg::quadratic(H, linear), .bounds = {.upper = upper}};
    const Options options{.method = talweg::Method::interior_point,
                          .linear_solver = LinearSolver::krylov};
    check_optimum(solved(problem, linear, options), 2 * (0.64 - 1.6));
    problem.constraints = talweg::linear_equalities(J, zero);
    for (IS states : {IS(nullptr), IS(state)}) {
        problem.states = states;
        check_optimum(solved(problem, linear, options), 0.16 - 0.8 + 0.64 - 1.6);
    }
}

BOOST_AUTO_TEST_CASE(krylov_takes_inequalities_redundant_rows_and_fixed_variables) {
    // The nearest point to (1, ..., 1) with x0 + x1 = 1 twice, x2 <= 1/4 as a row, and x3 = 3.
    const Owned<Mat> H = diagonal_matrix({1, 1, 1, 1});
    const Owned<Mat> A = matrix_of({{1, 1, 0, 0}, {2, 2, 0, 0}, {0, 0, 1, 0}, {1, 0, 0, 1}});
    const Owned<Mat> shell = hidden(A);
    const Owned<Vec> b = constant(4, -1), lower = vector_of({0, 0, 0, 3}), upper = constant(4, 3);
    const Owned<Vec> below = vector_of({1, 2, -inf, -inf}), above = vector_of({1, 2, 0.25, inf});
    for (Mat jacobian : {A, shell}) {
        const Owned<Vec> x = constant(4, 0);
        const Result result =
            talweg::solve({.objective = talweg::quadratic(H, b),
                           .bounds = {lower, upper},
                           .constraints = talweg::linear_inequalities(jacobian, below, above)},
                          x, {.linear_solver = LinearSolver::krylov});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(x, {0.5, 0.5, 0.25, 3}) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(a_users_pc_sees_the_unscaled_newton_matrix) {
    const Heat heat(3);
    // It checks the matrix's block J against the user's own, and inverts the whole.
    struct Seen {
        Mat jacobian;
        int setups = 0;
        Owned<KSP> inner{};
    } seen{heat.problem.constraints.jacobian.matrix};
    const auto set_up = [](PC pc) {
        Seen* seen = nullptr;
        Mat matrix = nullptr;
        PetscInt first = 0, rows = 0, variables = 0;
        check(PCShellGetContext(pc, &seen));
        check(PCGetOperators(pc, nullptr, &matrix));
        check(MatGetOwnershipRange(matrix, &first, nullptr));
        check(MatGetLocalSize(seen->jacobian, &rows, &variables));
        Owned<Mat> block;
        PetscReal difference = 0;
        check(MatCreateSubMatrix(matrix, stride(rows, first + variables, 1),
                                 stride(variables, first, 1), MAT_INITIAL_MATRIX, block.out()));
        check(MatAXPY(block, -1, seen->jacobian, DIFFERENT_NONZERO_PATTERN));
        // In the solve that lands, variables on their bounds are fixed, and have only a diagonal
        // of 1.
        Owned<Vec> is_free;
        check(MatCreateVecs(block, is_free.out(), nullptr));
        PetscReal* mask = nullptr;
        check(VecGetArray(is_free, &mask));
        for (PetscInt i = first; i < first + variables; ++i) {
            PetscReal diagonal = 0;
            check(MatGetValue(matrix, i, i, &diagonal));
            mask[i - first] = diagonal != 1;
        }
        check(VecRestoreArray(is_free, &mask));
        check(MatDiagonalScale(block, nullptr, is_free));
        check(MatNorm(block, NORM_INFINITY, &difference));
        BOOST_TEST(difference == 0);
        ++seen->setups;

        PC factors = nullptr;
        check(KSPCreate(PETSC_COMM_WORLD, seen->inner.out()));
        check(KSPSetOperators(seen->inner, matrix, matrix));
        check(KSPSetType(seen->inner, KSPPREONLY));
        check(KSPGetPC(seen->inner, &factors));
        check(PCSetType(factors, PCSVD));
        return PetscErrorCode{};
    };
    const auto apply = [](PC pc, Vec in, Vec out) {
        Seen* seen = nullptr;
        check(PCShellGetContext(pc, &seen));
        return KSPSolve(seen->inner, in, out);
    };
    const Result result = heat.solve({.configure_ksp = [&](KSP ksp) {
        PC pc = nullptr;
        check(KSPGetPC(ksp, &pc));
        check(PCSetType(pc, PCSHELL));
        check(PCShellSetContext(pc, &seen));
        check(PCShellSetSetUp(pc, set_up));
        check(PCShellSetApply(pc, apply));
    }});
    check_optimum(result, heat.optimum);
    BOOST_TEST(seen.setups >= result.iterations);
}

BOOST_AUTO_TEST_CASE(flags_choose_the_pc_and_the_krylov_method) {
    const Heat heat;
    for (const char* words : {"-talweg_pc_type fieldsplit -talweg_pc_fieldsplit_type schur "
                              "-talweg_pc_fieldsplit_schur_precondition selfp "
                              "-talweg_fieldsplit_dual_pc_type redundant "
                              "-talweg_fieldsplit_primal_pc_type jacobi",
                              "-talweg_ksp_type preonly -talweg_pc_type redundant "
                              "-talweg_redundant_pc_factor_mat_ordering_type natural",
                              "-talweg_linear_solver multigrid -talweg_ksp_type gcr"}) {
        BOOST_TEST_INFO_SCOPE(words);
        const Flags flags(words);
        check_optimum(heat.solve(), heat.optimum);
    }
}

BOOST_AUTO_TEST_CASE(a_users_tolerance_is_obeyed) {
    const Heat heat(24);
    const Flags flags("-talweg_ksp_rtol 1e-9");
    const Result tight = heat.solve();
    check_optimum(tight, heat.optimum);
    BOOST_TEST(linear_per_step(tight) > 2 * linear_per_step(heat.solve({.prefix = "other_"})));
}

BOOST_AUTO_TEST_CASE(a_users_pc_that_fails_is_named_and_not_replaced) {
    const Heat heat(24);
    const Flags flags("-talweg_pc_type none -talweg_ksp_max_it 2");
    const Result result = heat.solve();
    BOOST_TEST(ends_as(result, Status::linear_solver_failed));
    BOOST_TEST(
        contains(result.message, "the user's preconditioner (none) ended with DIVERGED_ITS"));
}

BOOST_AUTO_TEST_CASE(multigrid_says_what_it_lacks) {
    Heat heat;
    const auto error = [&] {
        return error_of([&] { (void)heat.solve({.linear_solver = LinearSolver::multigrid}); });
    };
    const Owned<Mat> shell = hidden(heat.problem.constraints.jacobian.matrix);
    heat.problem.constraints.jacobian.matrix = shell;
    BOOST_TEST(contains(error(), "constraints.jacobian.preconditioner"));
    heat.problem.states = nullptr;
    BOOST_TEST(contains(error(), "problem.states"));
}

BOOST_AUTO_TEST_CASE(wrong_states_are_named_and_the_direct_solver_takes_over) {
    Heat heat;
    PetscInt first = 0, end = 0;
    check(VecGetOwnershipRange(heat.control.x, &first, &end));
    const auto check_warning = [&](const Owned<IS>& states, const char* words) {
        heat.problem.states = states;
        const Result result = heat.solve({.linear_solver = LinearSolver::multigrid});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(result.objective == heat.optimum, boost::test_tools::tolerance(1e-6));
        BOOST_TEST(contains(warnings_of(result), words));
    };
    check_warning(stride(end - first, first, 1), "equality rows");
    check_warning(stride((end - first) / 2, end - 2, -2), "row 0 does not depend on its state");

    // A resumed run remembers that, and does not fail once more.
    const Owned<IS> reversed = stride((end - first) / 2, end - 2, -2);
    heat.problem.states = reversed;
    const TemporaryFolder folder;
    Options options{.checkpoint = folder / "run", .linear_solver = LinearSolver::multigrid};
    // Rounding decides in which step a singular K gives way.
    Result stopped;
    do {
        options.max_iterations = stopped.iterations + 1;
        stopped = heat.solve(options);
        BOOST_REQUIRE(stopped.resumable);
    } while (stopped.linear_solver != LinearSolver::direct);
    options.max_iterations.reset();
    const Result resumed = heat.solve(options);
    BOOST_TEST(ends_as(resumed, Status::optimal));
    BOOST_TEST((resumed.linear_solver == LinearSolver::direct));
    BOOST_TEST(resumed.linear_iterations - stopped.linear_iterations < 60);
    BOOST_TEST(contains(warnings_of(resumed), "failed before the checkpoint"));
}
