// The user's own solvers for the state and the control, and the door for a whole preconditioner.

#include <petscdmda.h>

#include "newton_system/comparison.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "plate_problems.hpp"

using namespace testing;
using talweg::BlockSolver;
using talweg::BlockVector;
using talweg::internal::as_object;
using talweg::internal::pc_of;

namespace {

Owned<KSP> ksp_of(Mat matrix, const char* flags) {
    const Flags given(flags);
    Owned<KSP> ksp;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    if (matrix) check(KSPSetOperators(ksp, matrix, matrix));
    check(KSPSetFromOptions(ksp));
    return ksp;
}

constexpr const char* exact = "-ksp_type preonly -pc_type redundant";

/// A K that is not symmetric, with dense rows beside it.
struct Convection {
    [[nodiscard]] Result solve(const Options& options = {}) const {
        return solved(problem, program.x, options);
    }
    void check_solves(const Result& result) const {
        check_optimum(result, optimum);
        BOOST_TEST((result.linear_solver == LinearSolver::krylov));
        BOOST_TEST(result.state_solves >= 2 * result.linear_iterations);
    }

    plate::Elements elements{PETSC_COMM_WORLD, 1};
    tracking::Simulation simulation = plate::convection_control(elements, 1e-2, 0.05, 0.05);
    tracking::Program program{simulation};
    Problem problem = program.problem();
    PetscReal optimum = direct_optimum(problem, program.x);
};

/// -y'' = u for two components at each point of a DMDA, which K carries. The cost of u is in H^1.
struct Rod {
    Rod() {
        Owned<DM> coarse;
        check(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 17, 2, 1, nullptr, coarse.out()));
        check(DMSetUp(coarse));
        for (int level = 0; level < 3; ++level) {
            check(DMRefine(coarse, PETSC_COMM_WORLD, grid.out()));
            coarse = grid;
        }
        simulation = {stencil(2, -1), stencil(1e-4, 0), stencil(1, 0), stencil(2.001, -1), {}};
        check(DMCreateGlobalVector(grid, simulation.target.out()));
        assign(simulation.target,
               gathered(tabulated(258, [](PetscInt i) { return std::sin(i / 40.0); })));
        simulation.alpha = 1e-2;
        simulation.u_max = 20;
    }

    [[nodiscard]] Owned<Mat> stencil(PetscReal diagonal, PetscReal beside) const {
        Owned<Mat> A;
        PetscInt first = 0, end = 0;
        check(DMCreateMatrix(grid, A.out()));
        check(MatGetOwnershipRange(A, &first, &end));
        for (PetscInt i = first; i < end; ++i) {
            const std::array<PetscInt, 3> columns{i - 2, i, i + 2 < 258 ? i + 2 : -1};
            const std::array row{beside, diagonal, beside};
            check(MatSetValues(A, 1, &i, 3, columns.data(), row.data(), INSERT_VALUES));
        }
        check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
        return A;
    }

    Owned<DM> grid;
    tracking::Simulation simulation;
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(a_ksp_serves_and_gets_its_settings_back, Convection) {
    const Owned<KSP> ksp =
        ksp_of(simulation.K, "-ksp_rtol 1e-9 -ksp_initial_guess_nonzero -pc_type redundant");
    problem.state_solver = {.ksp = ksp};
    check_solves(solve());
    PetscReal tolerance = 0;
    PetscBool has_guess = PETSC_FALSE;
    check(KSPGetTolerances(ksp, &tolerance, nullptr, nullptr, nullptr));
    check(KSPGetInitialGuessNonzero(ksp, &has_guess));
    BOOST_TEST(tolerance == 1e-9);
    BOOST_TEST(has_guess == PETSC_TRUE);
}

BOOST_FIXTURE_TEST_CASE(a_pc_without_operators_is_lent_the_block, Convection) {
    const Owned<KSP> ksp = ksp_of(nullptr, exact);
    problem.state_solver = {.pc = pc_of(ksp)};
    check_solves(solve());
    PetscBool has_matrix = PETSC_TRUE;
    check(PCGetOperatorsSet(pc_of(ksp), &has_matrix, nullptr));
    BOOST_TEST(has_matrix == PETSC_FALSE);
    check_solves(solve());
}

BOOST_FIXTURE_TEST_CASE(a_plain_jacobian_takes_what_the_states_carry, Convection) {
    Owned<Mat> plain;
    Owned<MatNullSpace> constants;
    check(MatConvert(program.jacobian, MATAIJ, MAT_INITIAL_MATRIX, plain.out()));
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
    check(PetscObjectCompose(as_object(problem.states), "nearnullspace", as_object(constants)));
    problem.constraints.jacobian.matrix = plain;
    const Owned<KSP> ksp = ksp_of(nullptr, exact);
    MatNullSpace carried = nullptr;
    problem.state_solver = {.ksp = ksp};
    Options options;
    options.on_iterate = [&](const talweg::Iterate&) {
        Mat lent = nullptr;
        check(KSPGetOperators(ksp, &lent, nullptr));
        check(MatGetNearNullSpace(lent, &carried));
        return talweg::Decision::proceed;
    };
    check_solves(solve(options));
    BOOST_TEST(carried == MatNullSpace(constants));
}

BOOST_FIXTURE_TEST_CASE(callbacks_serve_beside_a_shell_and_are_counted, Convection) {
    const Owned<KSP> ksp = ksp_of(simulation.K, exact);
    const Owned<Mat> jacobian = hidden(program.jacobian), hessian = hidden(program.hessian);
    problem.constraints.jacobian.matrix = jacobian;
    problem.objective.quadratic.value().matrix = hessian;
    PetscInt calls = 0;
    problem.state_solver = {
        .solve = [&](Vec b, Vec x) { return ++calls, KSPSolve(ksp, b, x); },
        .solve_transposed = [&](Vec b, Vec x) { return ++calls, KSPSolveTranspose(ksp, b, x); }};
    const TemporaryFolder folder;
    const Result result = solve({.report = folder / "report.json"});
    check_solves(result);
    BOOST_TEST(result.state_solves == calls);
    const std::string report = contents_of(folder / "report.json");
    BOOST_TEST(contains(report, R"("linear_solver": "krylov")"));
    BOOST_TEST(contains(report, R"("state_solves": )" + std::to_string(calls)));
}

BOOST_FIXTURE_TEST_CASE(flags_alone_choose_the_solver, Convection) {
    for (const char* words : {"-talweg_state_pc_type gamg", "-talweg_state_pc_type redundant",
                              "-talweg_state_ksp_type gmres -talweg_state_pc_type bjacobi"}) {
        BOOST_TEST_INFO_SCOPE(words);
        const Flags flags(words);
        check_solves(solve());
    }
}

BOOST_FIXTURE_TEST_CASE(faults_of_a_solver_are_named_on_all_ranks, Convection) {
    const Owned<KSP> ksp = ksp_of(simulation.K, exact);
    const auto copy = [](Vec b, Vec x) { return VecCopy(b, x); };
    const auto with = [&](const BlockSolver& solver) {
        problem.state_solver = solver;
        return solve();
    };
    BOOST_TEST(contains(error_of([&] { with({.solve = copy}); }), "solve_transposed is missing"));
    BOOST_TEST(contains(error_of([&] { with({.ksp = ksp, .solve = copy}); }), "more than one"));

    const auto fail = [](Vec, Vec) {
        if (rank() == ranks() - 1) throw std::runtime_error("no licence");
    };
    const Result thrown = with({.solve = fail, .solve_transposed = copy});
    BOOST_TEST(ends_as(thrown, Status::evaluation_error));
    BOOST_TEST(contains(thrown.message, "state_solver.solve"));

    const auto spoil = [](Vec, Vec x) { return VecSet(x, inf); };
    const Result spoilt = with({.solve = spoil, .solve_transposed = spoil});
    BOOST_TEST(ends_as(spoilt, Status::linear_solver_failed));
    BOOST_TEST(contains(spoilt.message, "the user's solver"));

    problem.states = nullptr;
    BOOST_TEST(contains(error_of([&] { with({.ksp = ksp}); }), "no states"));
}

BOOST_FIXTURE_TEST_CASE(the_matrix_brings_its_grid_and_its_fields, Rod) {
    const tracking::Program program(simulation);
    const PetscReal optimum = direct_optimum(program.problem(), program.x);
    for (const char* words :
         {"-talweg_amg_pc_type mg -talweg_linear_solver multigrid",
          "-talweg_state_pc_type mg -talweg_state_pc_mg_galerkin",
          "-talweg_state_pc_type fieldsplit -talweg_state_fieldsplit_0_pc_type redundant "
          "-talweg_state_fieldsplit_1_pc_type redundant"}) {
        BOOST_TEST_INFO_SCOPE(words);
        const Flags flags(words);
        const Result result = solved(program.problem(), program.x, {});
        check_optimum(result, optimum);
        check_krylov_iterations(result, 20);
    }
}

// -y'' = u in mixed form, for the flux and y as two blocks of states. K has a block of zeros.
BOOST_AUTO_TEST_CASE(a_nest_of_several_fields_stays_one) {
    constexpr PetscInt n = 60;
    Rows difference(n, Values(n));
    for (PetscInt i = 0; i < n; ++i) {
        difference[i][i] = n;
        if (i > 0) difference[i][i - 1] = -n;
    }
    const Owned<Mat> one = tridiagonal(n, 1, 0), cost = tridiagonal(n, 1e-3, 0);
    const Owned<Mat> none = tridiagonal(n, 0, 0), D = matrix_of(difference);
    Owned<Mat> transposed, J, H;
    check(MatTranspose(D, MAT_INITIAL_MATRIX, transposed.out()));
    const std::array<Mat, 6> equation{one, transposed, nullptr, D, nullptr, one};
    const std::array<Mat, 9> curvature{none, {}, {}, {}, one, {}, {}, {}, cost};
    check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 3, nullptr, equation.data(), J.out()));
    check(MatCreateNest(PETSC_COMM_WORLD, 3, nullptr, 3, nullptr, curvature.data(), H.out()));
    for (Mat nest : {J, H}) {
        check(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
    }
    std::array<IS, 3> parts{};
    Owned<IS> states;
    Owned<Vec> linear, upper, zero;
    check(MatNestGetISs(H, parts.data(), nullptr));
    check(ISConcatenate(PETSC_COMM_WORLD, 2, parts.data(), states.out()));
    check(MatCreateVecs(J, linear.out(), zero.out()));
    check(VecDuplicate(linear, upper.out()));
    check(VecISSet(linear, parts[1], -1));
    check(VecSet(upper, inf));
    check(VecISSet(upper, parts[2], 5));
    const Problem problem{.objective = talweg::quadratic(H, linear),
                          .bounds = {.upper = upper},
                          .constraints = talweg::linear_equalities(J, zero),
                          .states = states};
    // The field split finds its two fields in the nest.
    for (const char* words :
         {"",
          "-talweg_state_pc_type fieldsplit -talweg_state_pc_fieldsplit_type schur "
          "-talweg_state_pc_fieldsplit_schur_precondition selfp "
          "-talweg_state_fieldsplit_1_pc_type redundant"}) {
        BOOST_TEST_INFO_SCOPE(words);
        const PetscReal optimum = direct_optimum(problem, linear);
        const Flags flags(words);
        const Result result = solved(problem, linear, {.linear_solver = LinearSolver::krylov});
        check_optimum(result, optimum);
        check_krylov_iterations(result, 20);
    }
}

BOOST_FIXTURE_TEST_CASE(a_solver_for_the_controls_serves_with_or_without_the_barrier, Rod) {
    const tracking::Program program(simulation);
    Problem problem = program.problem();
    const PetscReal optimum = direct_optimum(problem, program.x);
    const Owned<KSP> lent = ksp_of(nullptr, exact);
    const Owned<KSP> fixed = ksp_of(tracking::scaled(simulation.R, simulation.alpha), exact);
    int calls = 0;
    const auto solve = [&](Vec b, Vec x) { return ++calls, KSPSolve(fixed, b, x); };
    for (const BlockSolver& solver : {BlockSolver{.ksp = lent}, {.ksp = fixed}, {.solve = solve}}) {
        problem.control_solver = solver;
        const Result result =
            solved(problem, program.x, {.linear_solver = LinearSolver::multigrid});
        check_optimum(result, optimum);
        check_krylov_iterations(result, 40);
    }
    BOOST_TEST(calls > 0);
    problem.control_solver = {};
    const Flags flags("-talweg_control_pc_type gamg");
    check_optimum(solved(problem, program.x, {.linear_solver = LinearSolver::multigrid}), optimum);
}

// The nearest point to (1, 2, 3) with x2 <= 2, and then with x0 + x1 = 1 too.
BOOST_AUTO_TEST_CASE(a_preconditioner_gets_the_blocks_from_every_method) {
    const Owned<Mat> H = diagonal_matrix({1, 1, 1}), J = matrix_of({{1, 1, 0}});
    const Owned<Vec> linear = vector_of({-1, -2, -3}), upper = vector_of({9, 9, 2}),
                     one = constant(1, 1);
    Problem problem{.objective = talweg::quadratic(H, linear), .bounds = {.upper = upper}};
    talweg::NewtonBlocks seen;
    Options options;
    options.preconditioner.prepare = [&](const talweg::NewtonBlocks& blocks) { seen = blocks; };
    // The exact inverse, by the Schur complement of the one row.
    options.preconditioner.apply = [&](BlockVector r, BlockVector x) {
        Values g = gathered(seen.primal_diagonal), step = gathered(r.primal);
        for (int i = 0; i < 3; ++i) step[i] *= g[i] = 1 / (1 + g[i]);
        if (seen.jacobian) {
            const PetscReal schur = g[0] + g[1] + gathered(seen.dual_diagonal)[0];
            const PetscReal y = (step[0] + step[1] - gathered(r.dual)[0]) / schur;
            for (int i = 0; i < 2; ++i) step[i] -= g[i] * y;
            assign(x.dual, {y});
        }
        assign(x.primal, step);
    };
    const auto check_method = [&](talweg::Method method, PetscReal optimum) {
        options.method = method;
        seen = {};
        const Result result = solved(problem, linear, options);
        check_optimum(result, optimum);
        BOOST_TEST(result.max_linear_iterations == 1);
        BOOST_TEST(seen.hessian == Mat(H));
        BOOST_TEST(seen.jacobian == problem.constraints.jacobian.matrix);
    };
    check_method(talweg::Method::newton, -6.5);
    check_method(talweg::Method::interior_point, -6.5);
    problem.constraints = talweg::linear_equalities(J, one);
    check_method(talweg::Method::interior_point, -5.5);

    const Flags flags("-talweg_pc_type jacobi");
    BOOST_TEST(contains(error_of([&] { solved(problem, linear, options); }), "choose one"));
}
