// The problem of barrier_example. The expected objectives are Ipopt's, or those of an independent
// Krylov interior-point code where Ipopt takes too long.

#include "heat_control.hpp"
#include "newton_system/comparison.hpp"

using namespace testing;

namespace {

struct Case {
    heat::Settings settings;
    PetscReal objective;
};

const Case square{{.dim = 2, .n = 32}, 2.4386744e-02};
const Case capped_square{{.dim = 2, .n = 32, .y_max = 0.6}, 3.4571750e-02};
const Case semilinear_square{{.dim = 2, .n = 32, .kappa = 10, .y_max = 0.6}, 3.5575698e-02};
const Case cube{{.n = 16}, 1.8862398e-02};
const Case capped_cube{{.n = 16, .y_max = 0.6}, 2.0926149e-02};
const Case semilinear_cube{{.n = 16, .kappa = 10, .y_max = 0.6}, 2.1462936e-02};

Result check_case(const Case& known, const Options& options = {}) {
    BOOST_TEST_INFO_SCOPE("the case with the objective " << known.objective);
    const heat::Control control(PETSC_COMM_WORLD, known.settings);
    Result result = talweg::solve(control.problem(), control.x, options);
    check_optimum(result, known.objective);
    return result;
}

void check_counts(const Case& known, PetscInt most) {
    const Result result = check_case(known);
    BOOST_TEST(result.iterations <= most);
    check_krylov_iterations(result, most);
}

}  // namespace

BOOST_AUTO_TEST_CASE(control_bounds_take_at_most_15_steps_of_15_iterations) {
    for (const Case& known :
         {square, cube, {{.dim = 2, .n = 128}, 2.4467523e-02}, {{.n = 32}, 1.8959864e-02}}) {
        check_counts(known, 15);
    }
}

BOOST_AUTO_TEST_CASE(state_bounds_take_at_most_30_steps_of_30_iterations) {
    for (const Case& known : {capped_square,
                              semilinear_square,
                              capped_cube,
                              semilinear_cube,
                              {{.dim = 2, .n = 128, .y_max = 0.6}, 3.4674983e-02},
                              {{.n = 32, .kappa = 10, .y_max = 0.6}, 2.1583896e-02}}) {
        check_counts(known, 30);
    }
}

// Primal and dual steps that differ though both are nearly full cost the first case one more. A
// corrector that trusts a short predictor costs the second two.
BOOST_AUTO_TEST_CASE(no_step_is_wasted) {
    BOOST_TEST(check_case(cube).iterations <= 7);
    BOOST_TEST(check_case(semilinear_cube).iterations <= 15);
}

// Three ranks get eleven planes each, so that their coarse grids do not match.
BOOST_AUTO_TEST_CASE(seams_between_ranks_cost_few_iterations) {
    const auto count_on = [](MPI_Comm comm) {
        const heat::Control control(comm, {.n = 33});
        return talweg::solve(control.problem(), control.x).linear_iterations;
    };
    if (ranks() > 1) BOOST_TEST(count_on(PETSC_COMM_WORLD) <= 1.15 * count_on(PETSC_COMM_SELF));
}

BOOST_AUTO_TEST_CASE(the_direct_path_agrees) {
    for (const Case& known : {square, capped_square, semilinear_square}) {
        check_case(known, {.linear_solver = LinearSolver::direct});
    }
}

BOOST_AUTO_TEST_CASE(gamg_serves_as_well_as_hypre) {
    const Flags flags("-talweg_amg_pc_type gamg");
    check_counts(cube, 15);
    check_counts(semilinear_cube, 30);
}

BOOST_AUTO_TEST_CASE(the_barrier_method_runs_on_multigrid) {
    for (const Case& known : {capped_square, semilinear_square}) {
        check_krylov_iterations(check_case(known, {.method = talweg::Method::barrier}), 40);
    }
}

BOOST_AUTO_TEST_CASE(a_solver_keeps_its_hierarchy) {
    for (const Case& known : {square, semilinear_square}) {
        const heat::Control control(PETSC_COMM_WORLD, known.settings);
        const Problem problem = control.problem();
        talweg::Solver solver(problem);
        check_optimum(solver.solve(control.x), known.objective);

        check(VecScale(problem.objective.quadratic->linear, 1.01));
        const PetscReal moved = direct_optimum(problem, control.x);
        // A second coarsening would stumble over this flag.
        const Flags flags("-talweg_amg_pc_type nonsense");
        const Result again = solver.solve(control.x);
        BOOST_TEST(ends_as(again, Status::optimal));
        BOOST_TEST(again.objective == moved, boost::test_tools::tolerance(1e-6));
        BOOST_TEST(contains(error_of([&] { solved(problem, control.x, {}); }), "hypre or gamg"));
    }
}

BOOST_AUTO_TEST_CASE(a_warm_start_halves_the_iterations) {
    for (const Case& known : {cube, capped_cube}) {
        const heat::Control control(PETSC_COMM_WORLD, known.settings);
        const Problem problem = control.problem();
        talweg::Solver solver(problem);
        const Result cold = solver.solve(control.x);
        check(VecScale(problem.objective.quadratic->linear, 1.01));
        const Result warm = solver.solve(control.x, cold.warm_start());
        BOOST_TEST(ends_as(warm, Status::optimal));
        BOOST_TEST(2 * warm.iterations <= cold.iterations);
    }
}

BOOST_AUTO_TEST_CASE(a_changed_pde_is_followed_between_solves) {
    const heat::Control control(PETSC_COMM_WORLD, capped_square.settings);
    const Problem problem = control.problem();
    talweg::Solver solver(problem);
    solver.solve(control.x);
    Owned<Vec> factors;
    check(VecDuplicate(control.x, factors.out()));
    check(VecSet(factors, 1));
    // The coarse levels outlast the first change, and not the second.
    for (const PetscReal conductivity : {1.1, 0.1}) {
        check(VecStrideSet(factors, 0, conductivity));
        check(MatDiagonalScale(problem.constraints.jacobian.matrix, nullptr, factors));
        const Result result = solver.solve(control.x);
        check_optimum(result, direct_optimum(problem, control.x));
        check_krylov_iterations(result, 30);
    }
}

BOOST_AUTO_TEST_CASE(fixed_states_and_controls_stay_fixed) {
    const heat::Control control(PETSC_COMM_WORLD, square.settings);
    const Problem problem = control.problem();
    PetscInt first = 0, end = 0;
    check(VecGetOwnershipRange(control.x, &first, &end));
    for (Vec side : {problem.bounds.lower, problem.bounds.upper}) {
        for (PetscInt i = first; i < end; ++i) {
            if (i % 74 == 0 && i > 0) check(VecSetValue(side, i, 0.01, INSERT_VALUES));
            if (i % 10 == 1) check(VecSetValue(side, i, 2, INSERT_VALUES));
        }
        check(VecAssemblyBegin(side));
        check(VecAssemblyEnd(side));
    }
    const Result result = talweg::solve(problem, control.x);
    check_optimum(result, direct_optimum(problem, control.x));
    check_krylov_iterations(result, 30);
    BOOST_TEST(gathered(control.x)[74] == 0.01);
    BOOST_TEST(gathered(control.x)[11] == 2);
}

BOOST_AUTO_TEST_CASE(extreme_costs_and_tiny_grids_match_the_direct_path) {
    for (const heat::Settings& settings : {heat::Settings{.dim = 2, .n = 24, .alpha = 1},
                                           {.dim = 2, .n = 24, .alpha = 1e-8},
                                           {.dim = 2, .n = 24, .alpha = 0},
                                           {.dim = 2, .n = 3}}) {
        BOOST_TEST_INFO_SCOPE("n " << settings.n << ", alpha " << settings.alpha);
        const heat::Control control(PETSC_COMM_WORLD, settings);
        check_against_direct(control.problem(), control.x);
    }
}
