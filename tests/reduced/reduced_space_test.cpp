#include <cmath>
#include <talweg/reduced.hpp>

#include "model/derivative_check.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

using namespace testing;
using namespace talweg;
using namespace talweg::internal;

namespace {

void map(StateAndControl in, Vec out, const std::function<PetscReal(PetscReal, PetscReal)>& f) {
    const Reading state(in.state), control(in.control);
    std::ranges::transform(state, control, Writing(out).begin(), f);
}

/// R = Ky + y^3 + u^2 y - u - source with an unsymmetric K, and J = |y - target|^2/2 + alpha
/// |u|^2/2.
struct Reaction {
    explicit Reaction(PetscInt size)
        : control(random_vector(size, 1, 0, 0.5)),
          state(constant(size, 0)),
          source(constant(size, 0.1)),
          target(random_vector(size, 2, 0, 0.3)),
          transport(tridiagonal(size, 3, -1)),
          by_state(tridiagonal(size, 1, 1)),
          by_control(tridiagonal(size, 0, 0)) {
        check(MatDiagonalScale(transport, random_vector(size, 3, 1, 2), nullptr));
        description.state = state;
        description.control = control;
        description.objective.value = [this](StateAndControl at) {
            const Owned<Vec> misfit = copy_of(at.state);
            check(VecAXPY(misfit, -1, target));
            return (dot(misfit, misfit) + alpha * dot(at.control, at.control)) / 2;
        };
        description.objective.gradient = [this](StateAndControl at, StateAndControl gradient) {
            check(VecWAXPY(gradient.state, -1, target, at.state));
            check(VecAXPY(gradient.control, alpha, at.control));
        };
        StateEquation& equation = description.equation;
        equation.residual = [this](StateAndControl at, Vec r) {
            map(at, r, [](PetscReal y, PetscReal u) { return y * y * y + u * u * y - u; });
            check(MatMultAdd(transport, at.state, r, r));
            check(VecAXPY(r, -1, source));
        };
        equation.state_jacobian.matrix = by_state;
        equation.state_jacobian.update = [this](StateAndControl at, Mat matrix) {
            const Owned<Vec> diagonal = filled_like(state);
            map(at, diagonal, [](PetscReal y, PetscReal u) { return 3 * y * y + u * u; });
            check(MatCopy(transport, matrix, SAME_NONZERO_PATTERN));
            check(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
        };
        equation.control_jacobian.matrix = by_control;
        equation.control_jacobian.update = [this](StateAndControl at, Mat matrix) {
            const Owned<Vec> diagonal = filled_like(state);
            map(at, diagonal, [](PetscReal y, PetscReal u) { return 2 * u * y - 1; });
            check(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
        };
    }

    void give_hessian() {
        description.hessian_product = [this](StateAndControl at, Vec adjoint, StateAndControl by,
                                             StateAndControl product) {
            const Reading y(at.state), u(at.control), p(adjoint), dy(by.state), du(by.control);
            const Writing state_part(product.state), control_part(product.control);
            for (std::size_t i = 0; i < y.size(); ++i) {
                state_part[i] = dy[i] + p[i] * (6 * y[i] * dy[i] + 2 * u[i] * du[i]);
                control_part[i] = alpha * du[i] + p[i] * (2 * u[i] * dy[i] + 2 * y[i] * du[i]);
            }
        };
    }

    /// Hides the residual and the state Jacobian behind solves, as a simulation code would.
    void use_own_solves() {
        const ReducedSpace simulation(description);
        const auto linear_solve =
            [this, update = description.equation.state_jacobian.update](auto solve) {
                return [=, this](StateAndControl at, Vec rhs, Vec solution) {
                    update(at, by_state);
                    Owned<KSP> ksp;
                    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
                    check(KSPSetOperators(ksp, by_state, by_state));
                    check(KSPSetTolerances(ksp, 1e-14, 0, PETSC_DEFAULT, PETSC_DEFAULT));
                    check(solve(ksp, rhs, solution));
                };
            };
        description.equation = {.control_jacobian = description.equation.control_jacobian,
                                .solve =
                                    [this, simulation](StateAndControl at) {
                                        ++state_solves;
                                        simulation.solve_state(at.control, at.state);
                                    },
                                .solve_adjoint = linear_solve(KSPSolveTranspose),
                                .solve_linearized = linear_solve(KSPSolve)};
    }

    [[nodiscard]] Problem problem() const { return ReducedSpace(description).problem(); }

    PetscReal alpha = 0.01;
    Owned<Vec> control, state, source, target;
    Owned<Mat> transport, by_state, by_control;
    StateProblem description;
    int state_solves = 0;
};

/// How many derivatives the Taylor tests find right.
int right_derivatives(const Problem& problem, Vec x) {
    Team team(PETSC_COMM_WORLD);
    Model model(problem, x, team);
    const auto right = [](const std::string& line) { return line.ends_with(" right"); };
    return static_cast<int>(std::ranges::count_if(check_derivatives(model, x).lines, right));
}

Owned<Vec> hessian_product(const Problem& problem, Vec x, Vec direction) {
    Owned<Vec> product = filled_like(x);
    problem.hessian.update(x, 1, nullptr, problem.hessian.matrix);
    problem.objective.value(direction);  // a line search may move on while the Hessian stays
    check(MatMult(problem.hessian.matrix, direction, product));
    return product;
}

}  // namespace

BOOST_AUTO_TEST_CASE(derivatives_pass_taylor_tests) {
    Reaction reaction(2);
    BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
    reaction.give_hessian();
    reaction.use_own_solves();
    BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
}

BOOST_AUTO_TEST_CASE(multigrid_solves_and_differences_match_own_solves_and_exact_products) {
    Reaction reaction(20'500);
    const Owned<Vec> direction = random_vector(20'500, 5);
    const Owned<Vec> by_library = hessian_product(reaction.problem(), reaction.control, direction);
    reaction.give_hessian();
    reaction.use_own_solves();
    const Owned<Vec> exact = hessian_product(reaction.problem(), reaction.control, direction);
    BOOST_TEST(distance(by_library, exact) < 1e-6 * norm(exact, NORM_INFINITY));
}

BOOST_AUTO_TEST_CASE(one_state_solve_serves_value_gradient_and_hessian) {
    Reaction reaction(10);
    reaction.give_hessian();
    reaction.use_own_solves();
    const Problem problem = reaction.problem();
    const Owned<Vec> gradient = filled_like(reaction.control), product = filled_like(gradient);
    problem.objective.value(reaction.control);
    problem.objective.gradient(copy_of(reaction.control), gradient);
    problem.hessian.update(reaction.control, 1, nullptr, problem.hessian.matrix);
    check(MatMult(problem.hessian.matrix, gradient, product));
    BOOST_TEST(reaction.state_solves == 1);
}

BOOST_AUTO_TEST_CASE(every_method_recovers_the_control_behind_a_target) {
    Reaction reaction(6);
    reaction.alpha = 0;
    const ReducedSpace space(reaction.description);
    space.solve_state(reaction.control, reaction.target);
    const Owned<Vec> lower = constant(6, -0.1), upper = constant(6, 0.8);
    Problem problem = space.problem();
    problem.bounds = {lower, upper};
    for (const Method method : {Method::automatic, Method::projected_lbfgs, Method::interior_point,
                                Method::projected_gradient}) {
        const Owned<Vec> x = constant(6, 0);
        BOOST_TEST(ends_as(solve(problem, x, {.method = method}), Status::optimal));
        BOOST_TEST(distance(x, reaction.control) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_change_of_the_equation_between_solves_is_seen) {
    Reaction reaction(6);
    reaction.use_own_solves();
    Solver solver(reaction.problem(), {.method = Method::newton});
    BOOST_TEST(ends_as(solver.solve(reaction.control), Status::optimal));
    check(VecSet(reaction.source, 0.3));
    BOOST_TEST(solver.solve(reaction.control).iterations > 0);
    BOOST_TEST(kkt_residuals(reaction.problem(), reaction.control).stationarity < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_failed_state_solve_shortens_the_step) {
    // y^2 = u has no solution for u < 0, where the first step toward y = 0.1 lands.
    const Owned<Vec> state = constant(1, 0.5), control = constant(1, 0.25);
    const Owned<Mat> by_state = diagonal_matrix({1}), by_control = diagonal_matrix({-1});
    PetscReal lowest = inf;
    StateProblem description{.state = state, .control = control};
    description.objective.value = [](StateAndControl at) {
        return 5 * std::pow(gathered(at.state)[0] - 0.1, 2);
    };
    description.objective.gradient = [](StateAndControl at, StateAndControl gradient) {
        assign(gradient.state, {10 * (gathered(at.state)[0] - 0.1)});
    };
    description.equation.residual = [&](StateAndControl at, Vec r) {
        lowest = std::min(lowest, gathered(at.control)[0]);
        map(at, r, [](PetscReal y, PetscReal u) { return y * y - u; });
    };
    description.equation.state_jacobian = {by_state, [](StateAndControl at, Mat matrix) {
                                               assign(matrix, {{2 * gathered(at.state)[0]}});
                                           }};
    description.equation.control_jacobian = {by_control};
    const ReducedSpace space(description);
    BOOST_TEST(
        ends_as(solve(space.problem(), control, {.method = Method::lbfgs}), Status::optimal));
    BOOST_TEST(lowest < 0);
    BOOST_TEST(distance(control, {0.01}) < 1e-8);

    const Result result = solve(space.problem(), constant(1, -1));
    BOOST_TEST(ends_as(result, Status::evaluation_error));
    BOOST_TEST(contains(result.message, "the state solve ended with DIVERGED"));
    BOOST_CHECK_THROW(space.solve_state(constant(1, -1), state), PointRejected);
}

BOOST_AUTO_TEST_CASE(a_failure_on_one_rank_inside_a_state_solve_reaches_all) {
    Reaction reaction(6);
    StateEquation& equation = reaction.description.equation;
    int calls = 0;
    equation.residual = [&, residual = equation.residual](StateAndControl at, Vec r) {
        residual(at, r);
        if (++calls == 7 && rank() == ranks() - 1) throw std::runtime_error("the mesh is tangled");
    };
    Solver solver(reaction.problem());
    const Result result = solver.solve(reaction.control);
    BOOST_TEST(ends_as(result, Status::evaluation_error));
    BOOST_TEST(contains(result.message, "equation.residual"));
    BOOST_TEST(contains(result.message, "the mesh is tangled"));
    BOOST_TEST(ends_as(solver.solve(reaction.control), Status::optimal));
}

BOOST_AUTO_TEST_CASE(a_bad_description_is_refused_by_name) {
    const Reaction reaction(6);
    const auto error_with = [&](const std::function<void(StateProblem&)>& change) {
        StateProblem description = reaction.description;
        change(description);
        return error_of([&] { ReducedSpace{description}; });
    };
    const Owned<Vec> longer = constant(7, 0);
    BOOST_TEST(
        contains(error_with([](auto& d) { d.equation.residual = {}; }), "equation.residual"));
    BOOST_TEST(contains(error_with([](auto& d) { d.state = nullptr; }), "a state and a control"));
    BOOST_TEST(contains(error_with([&](auto& d) { d.control = longer; }),
                        "control_jacobian.matrix has 6 entries, but the control has 7"));
    BOOST_TEST(
        contains(error_of([&] { ReducedSpace(reaction.description).solve_state(longer, longer); }),
                 "the control has 6"));
}
