#include <cmath>

#include "petsc/krylov.hpp"
#include "reduced/reaction.hpp"

using namespace testing;

namespace {

Owned<Vec> hessian_product(const Problem& problem, Vec x, Vec direction) {
    Owned<Vec> product = filled_like(x);
    problem.hessian.update(x, 1, nullptr, problem.hessian.matrix);
    problem.objective.value(direction);  // a line search may move on while the Hessian stays
    check(MatMult(problem.hessian.matrix, direction, product));
    return product;
}

PC pc_of(SNES snes) {
    KSP ksp = nullptr;
    check(SNESGetKSP(snes, &ksp));
    return internal::pc_of(ksp);
}

}  // namespace

BOOST_AUTO_TEST_CASE(derivatives_pass_taylor_tests) {
    Reaction reaction(2);
    BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
    reaction.give_hessian();
    reaction.use_own_solves();
    BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
}

BOOST_AUTO_TEST_CASE(a_penalty_on_the_boundary_does_not_hide_that_the_adjoint_differs) {
    Reaction reaction(8);
    const Owned<Vec> penalty = tabulated(8, [](PetscInt i) { return i == 0 ? 1e30 : 0; });
    check(MatDiagonalSet(reaction.transport, penalty, ADD_VALUES));
    BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
}

BOOST_AUTO_TEST_CASE(library_solves_and_differences_match_own_solves_and_exact_products) {
    Reaction reaction(20'500);
    const Owned<Vec> direction = random_vector(20'500, 5);
    const Owned<Vec> by_library = hessian_product(reaction.problem(), reaction.control, direction);
    reaction.give_hessian();
    reaction.use_own_solves();
    const Owned<Vec> exact = hessian_product(reaction.problem(), reaction.control, direction);
    BOOST_TEST(distance(by_library, exact) < 1e-6 * norm(exact, NORM_INFINITY));
}

BOOST_AUTO_TEST_CASE(a_large_jacobian_is_factorized_unless_that_fills_in) {
    constexpr PetscInt n = 20'500;
    const auto choice_for = [&](PetscInt row_length, PetscInt layer_size, PetscReal skew) {
        Owned<Mat> K;
        PetscInt first = 0, end = 0;
        check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 7, nullptr, 6,
                           nullptr, K.out()));
        check(MatGetOwnershipRange(K, &first, &end));
        for (PetscInt i = first; i < end; ++i) {
            check(MatSetValue(K, i, i, 7, INSERT_VALUES));
            for (const PetscInt stride : {PetscInt(1), row_length, layer_size}) {
                check(MatSetValue(K, i, (i + stride) % n, -1 + skew, INSERT_VALUES));
                check(MatSetValue(K, i, (i + n - stride) % n, -1, INSERT_VALUES));
            }
        }
        check(MatAssemblyBegin(K, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(K, MAT_FINAL_ASSEMBLY));
        Reaction reaction(n);
        std::string type;
        reaction.description.equation.state_jacobian = {K};
        reaction.description.equation.residual = [&](StateAndControl at, Vec r) {
            check(MatMult(K, at.state, r));
            check(VecAXPY(r, -1, at.control));
        };
        reaction.description.equation.configure_snes = [&](SNES snes) {
            PCType name = nullptr;
            check(PCGetType(pc_of(snes), &name));
            type = name;
        };
        ReducedSpace(reaction.description).solve_state(constant(n, 1 + 3 * skew), reaction.state);
        BOOST_TEST(distance(reaction.state, constant(n, 1)) < 1e-8);
        return type;
    };
    const std::string multigrid = PetscDefined(HAVE_HYPRE) ? "hypre" : "gamg";
    BOOST_TEST(choice_for(143, 2, 0) == (PetscDefined(HAVE_MUMPS) ? "lu" : multigrid));
    BOOST_TEST(choice_for(27, 27 * 28, 0) == multigrid);
    BOOST_TEST(choice_for(27, 27 * 28, 0.1) == "gamg");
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
    const auto copy = [](Vec b, Vec x) { return VecCopy(b, x); };
    BOOST_TEST(contains(error_with([&](auto& d) { d.equation.solver.solve_transposed = copy; }),
                        "equation.solver has only solve_transposed"));
    BOOST_TEST(contains(error_with([](auto& d) { d.state = nullptr; }), "a state and a control"));
    BOOST_TEST(contains(error_with([&](auto& d) { d.control = longer; }),
                        "control_jacobian.matrix has 6 entries, but the control has 7"));
    BOOST_TEST(
        contains(error_of([&] { ReducedSpace(reaction.description).solve_state(longer, longer); }),
                 "the control has 6"));
}

BOOST_AUTO_TEST_CASE(every_solve_is_counted) {
    Reaction reaction(30);
    reaction.give_hessian();
    reaction.use_own_solves();
    StateEquation& equation = reaction.description.equation;
    int solves = 0;
    // The simulation behind `solve` would count its own Newton steps.
    equation.solve = [&](StateAndControl at) {
        ++solves;
        const Owned<Vec> residual = filled_like(at.state), step = filled_like(at.state);
        const Reaction plain(30);
        for (int k = 0; k < 8; ++k) {
            plain.description.equation.residual(at, residual);
            equation.solve_linearized(at, residual, step);
            --solves;
            check(VecAXPY(at.state, -1, step));
        }
    };
    for (auto* solve : {&equation.solve_adjoint, &equation.solve_linearized}) {
        *solve = [&solves, inner = *solve](StateAndControl at, Vec rhs, Vec solution) {
            ++solves;
            inner(at, rhs, solution);
        };
    }
    const Result result = solve(reaction.problem(), reaction.control);
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.state_solves == solves);
}

// Sharpens a blurred signal, which is the state.
BOOST_AUTO_TEST_CASE(lbfgs_takes_over_an_ill_conditioned_problem_from_newton) {
    constexpr PetscInt n = 30;
    constexpr PetscReal alpha = 1e-4;
    Rows blur(n, testing::Values(n));
    for (int i = 0; i < n * n; ++i) blur[i / n][i % n] = -std::exp(-std::pow(i / n - i % n, 2) / 8);
    const Owned<Mat> K = tridiagonal(n, 1, 0), B = matrix_of(blur), R = tridiagonal(n, alpha, 0);
    const Owned<Vec> y = constant(n, 0), u = constant(n, 0), measured = constant(n, 0);
    const Owned<Vec> lower = constant(n, -1), upper = constant(n, 1);
    StateProblem inverse{.state = y,
                         .control = u,
                         .equation = {.state_jacobian = {K}, .control_jacobian = {B}},
                         .hessian = {.state = K, .control = R},
                         .control_bounds = {lower, upper}};
    inverse.objective.value = [&](StateAndControl at) {
        const Owned<Vec> misfit = copy_of(at.state);
        check(VecAXPY(misfit, -1, measured));
        return (dot(misfit, misfit) + alpha * dot(at.control, at.control)) / 2;
    };
    inverse.objective.gradient = [&](StateAndControl at, StateAndControl gradient) {
        check(VecWAXPY(gradient.state, -1, measured, at.state));
        check(MatMult(R, at.control, gradient.control));
    };
    inverse.equation.residual = [&](StateAndControl at, Vec r) {
        check(MatMultAdd(B, at.control, at.state, r));
    };
    inverse.equation.configure_snes = [](SNES snes) { return PCSetType(pc_of(snes), PCNONE); };
    const ReducedSpace space(inverse);
    space.solve_state(tabulated(n, [](PetscInt i) { return 1.1 * std::sin(0.02 * i * i); }),
                      measured);
    const auto from_zero = [&](const auto& any_space, const Options& options) {
        check(VecSet(u, 0));
        return any_space.solve(options);
    };
    const Result whole =
        from_zero(FullSpace(inverse), {.tolerance = 1e-10, .linear_solver = LinearSolver::direct});
    const Result chosen = from_zero(space, {});
    BOOST_TEST(ends_as(chosen, Status::optimal));
    BOOST_TEST(to_string(chosen.method) == "projected_lbfgs");
    BOOST_TEST(chosen.objective == whole.objective, boost::test_tools::tolerance(1e-5));
    const Result newton = from_zero(space, {.method = Method::newton, .max_iterations = 300});
    BOOST_TEST(to_string(newton.method) == "newton");
    BOOST_TEST(chosen.state_solves < newton.state_solves);

    const TemporaryFolder folder;
    from_zero(space, {.max_iterations = chosen.iterations - 5, .checkpoint = folder / "run"});
    const Result resumed = from_zero(space, {.checkpoint = folder / "run"});
    BOOST_TEST(ends_as(resumed, Status::optimal));
    BOOST_TEST(to_string(resumed.method) == "projected_lbfgs");
    BOOST_TEST(resumed.state_solves > chosen.state_solves / 2);
}
