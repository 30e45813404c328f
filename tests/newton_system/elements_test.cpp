// Multigrid beyond the model problem: linear elements with consistent mass matrices on a DMPlex.

#include <functional>
#include <numbers>

#include "newton_system/comparison.hpp"
#include "plate_problems.hpp"

using namespace testing;
using plate::Elements;
using plate::Point;
using tracking::Program;
using tracking::Simulation;

namespace {

/// A source in the whole plate, with y = 0 on the boundary by rows of the identity.
Simulation distributed_control(const Elements& elements, PetscReal alpha) {
    const Owned<IS> outer = elements.select(plate::on_boundary);
    Simulation s;
    s.K = elements.stiffness(1);
    s.B = elements.mass(plate::everywhere);
    s.Q = s.R = elements.mass(plate::everywhere);
    check(MatZeroRowsIS(s.K, outer, 1, nullptr, nullptr));
    check(MatZeroRowsIS(s.B, outer, 0, nullptr, nullptr));
    s.target = elements.interpolate([](Point p) {
        return std::sin(std::numbers::pi * p[0]) * std::sin(2 * std::numbers::pi * p[1]);
    });
    s.alpha = alpha;
    s.u_min = -2 - 1e-2 / std::sqrt(alpha);
    s.u_max = 30;
    return s;
}

/// Matches the direct path on the coarse mesh, and two refinements later takes at most half as
/// many Krylov iterations more in a step.
void check_refinements(
    const std::function<Simulation(const Elements&, PetscReal alpha)>& simulate) {
    const Elements coarse(PETSC_COMM_WORLD, 2), fine(PETSC_COMM_WORLD, 4);
    for (const PetscReal alpha : {1e-2, 1e-6}) {
        BOOST_TEST_INFO_SCOPE("alpha " << alpha);
        const Program small(simulate(coarse, alpha)), large(simulate(fine, alpha));
        const Result before = check_against_direct(small.problem(), small.x);
        const Result after = talweg::solve(large.problem(), large.x);
        BOOST_TEST(ends_as(after, Status::optimal));
        BOOST_TEST(warnings_of(after) == "");
        BOOST_TEST(linear_per_step(after) <= 1.5 * linear_per_step(before));
        check_krylov_iterations(after, 1.5 * before.max_linear_iterations);
    }
}

}  // namespace

BOOST_AUTO_TEST_CASE(distributed_control_is_independent_of_the_mesh) {
    check_refinements(distributed_control);
}

// The stiffness matrix ties a state of 1 to a control of 1 / h^2, whose cost is far above any f.
BOOST_AUTO_TEST_CASE(small_residuals_mean_a_small_error_on_a_fine_mesh) {
    const Elements fine(PETSC_COMM_WORLD, 4);
    const Program program(distributed_control(fine, 1e-2));
    Values claimed;
    const auto watch = [&](const talweg::Iterate& iterate) {
        if (iterate.relative_residuals.largest() <= 1e-3) claimed.push_back(iterate.objective);
        return talweg::Decision::proceed;
    };
    const Result result = solved(program.problem(), program.x, {.on_iterate = watch});
    BOOST_TEST(ends_as(result, Status::optimal));
    for (const PetscReal f : claimed) BOOST_TEST(std::abs(f / result.objective - 1) <= 1e-3);
}

BOOST_AUTO_TEST_CASE(boundary_control_is_independent_of_the_mesh) {
    check_refinements(plate::boundary_control);
}

BOOST_AUTO_TEST_CASE(convection_with_dense_rows_is_independent_of_the_mesh) {
    check_refinements([](const Elements& elements, PetscReal alpha) {
        return plate::convection_control(elements, alpha, 0.05, 0.05);
    });
}

BOOST_AUTO_TEST_CASE(a_dense_equality_and_a_free_row_may_stand_beside_the_pde) {
    const Elements elements(PETSC_COMM_WORLD, 2);
    const Program program(plate::convection_control(elements, 1e-4, 0.05, 0.2));
    const Owned<Vec> lower = vector_of({0.2, -inf}), upper = vector_of({0.2, inf});
    check(VecISCopy(program.row_lower, program.budgets, SCATTER_FORWARD, lower));
    check(VecISCopy(program.row_upper, program.budgets, SCATTER_FORWARD, upper));
    BOOST_TEST(check_against_direct(program.problem(), program.x).max_linear_iterations <= 30);
}

BOOST_AUTO_TEST_CASE(a_few_controls_may_act_on_every_row) {
    const Elements elements(PETSC_COMM_WORLD, 2);
    Simulation s = distributed_control(elements, 1e-6);
    const Owned<Mat> shapes =
        plate::integrals(elements, {plate::everywhere, [](Point p) { return p[1] - 0.5; },
                                    [](Point p) { return p[0] * p[1]; }});
    check(MatTranspose(shapes, MAT_INITIAL_MATRIX, s.B.out()));
    check(MatZeroRowsIS(s.B, elements.select(plate::on_boundary), 0, nullptr, nullptr));
    s.R = diagonal_matrix({1, 1, 1});
    const Program program(s);
    BOOST_TEST(check_against_direct(program.problem(), program.x).max_linear_iterations <= 20);
}

BOOST_AUTO_TEST_CASE(bounds_may_come_as_rows) {
    const Elements elements(PETSC_COMM_WORLD, 2);
    Simulation s = distributed_control(elements, 1e-4);
    s.budget = tracking::scaled(s.Q, 0);
    check(MatShift(s.budget, 1));
    s.budget_limit = elements.interpolate([](Point) { return 10; });
    const Program program(s);
    BOOST_TEST(check_against_direct(program.problem(), program.x).max_linear_iterations <= 30);
}

BOOST_AUTO_TEST_CASE(states_may_be_bounded_and_fixed) {
    const Elements elements(PETSC_COMM_WORLD, 3);
    Simulation s = distributed_control(elements, 1e-4);
    const Program program(s);
    const auto side = [&](PetscReal inside) {
        return elements.interpolate(
            [=](Point p) { return plate::on_boundary(p) != 0 ? 0 : inside; });
    };
    check(VecISCopy(program.lower, program.states, SCATTER_FORWARD, side(-inf)));
    check(VecISCopy(program.upper, program.states, SCATTER_FORWARD, side(0.2)));
    BOOST_TEST(check_against_direct(program.problem(), program.x).max_linear_iterations <= 50);
}

BOOST_AUTO_TEST_CASE(a_bound_may_hold_states_far_from_any_control) {
    const Elements elements(PETSC_COMM_WORLD, 3);
    const Program program(plate::boundary_control(elements, 1e-4));
    const Owned<Vec> cap = elements.interpolate(
        [](Point p) { return std::hypot(p[0] - 0.5, p[1] - 0.5) < 0.3 ? 1.8 : inf; });
    check(VecISCopy(program.upper, program.states, SCATTER_FORWARD, cap));
    BOOST_TEST(check_against_direct(program.problem(), program.x).max_linear_iterations <= 50);
}

BOOST_AUTO_TEST_CASE(a_factorization_of_the_pde_takes_over_where_multigrid_fails) {
    const Elements elements(PETSC_COMM_WORLD, 2);
    Simulation helmholtz = distributed_control(elements, 1e-2);
    check(MatAXPY(helmholtz.K, -2000, helmholtz.B, DIFFERENT_NONZERO_PATTERN));
    const Program program(helmholtz);
    const Result result = talweg::solve(program.problem(), program.x);
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.objective == direct_optimum(program.problem(), program.x),
               boost::test_tools::tolerance(1e-6));
    BOOST_TEST(contains(warnings_of(result), "FGMRES with multigrid ended with DIVERGED"));
    BOOST_TEST(contains(warnings_of(result), "state solves by a factorization took over"));
    BOOST_TEST((result.linear_solver == LinearSolver::krylov));

    // A resumed run remembers that, and does not fail once more.
    const TemporaryFolder folder;
    Options options{.max_iterations = result.iterations - 1, .checkpoint = folder / "run"};
    const Result stopped = solved(program.problem(), program.x, options);
    options.max_iterations.reset();
    const Result resumed = solved(program.problem(), program.x, options);
    BOOST_TEST(ends_as(resumed, Status::optimal));
    BOOST_TEST(resumed.resumed_from == stopped.iterations);
    BOOST_TEST((resumed.linear_solver == LinearSolver::krylov));
    BOOST_TEST(warnings_of(resumed) == "");
}
