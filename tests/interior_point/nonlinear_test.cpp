#include "interior_point/classics.hpp"

using namespace testing;
using talweg::HessianSource;
using talweg::Result;
using talweg::Status;

BOOST_AUTO_TEST_CASE(a_classic_is_solved_from_any_start) {
    for (const Values& start : Rows{{1, 5, 5, 1}, {0, 9, 4, -3}, {3, 4, 3.5, 2}}) {
        Nlp nlp(hs71);
        assign(nlp.x, start);
        const Result result = nlp.solve();
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(nlp.x, hs71_solution) < 1e-6);
        if (start == hs71.start) BOOST_TEST(result.iterations <= 8);  // as many as Ipopt takes
        BOOST_TEST(gathered(result.y)[0] < 0);
        BOOST_TEST(gathered(result.z)[0] < 0);
    }
}

BOOST_AUTO_TEST_CASE(without_a_hessian_a_limited_memory_one_serves) {
    Nlp nlp(hs71);
    nlp.problem.hessian = {};
    const Result result = nlp.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(distance(nlp.x, hs71_solution) < 1e-6);
    BOOST_TEST(result.evaluations.hessian == 0);
    BOOST_TEST(contains(error_of([&] { nlp.solve({.hessian = HessianSource::exact}); }),
                        "hessian.matrix"));
}

BOOST_AUTO_TEST_CASE(without_inertia_the_curvature_test_finds_a_minimum) {
    // Newton's method alone would go to the maximum of the circle, near the start.
    for (const auto solver : {talweg::LinearSolver::direct, talweg::LinearSolver::krylov}) {
        Nlp nlp({.functions = [](const Jets& x) -> Jets {
                     return {x[0] * x[1], square(x[0]) + square(x[1])};
                 },
                 .start = {1.1, 0.8},
                 .row_lower = {2},
                 .row_upper = {2}});
        const Result result = nlp.solve({.linear_solver = solver});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(std::abs(result.objective + 1) < 1e-7);
    }
}

// Every method that keeps to the linearized equalities and a fraction to the boundary jams here.
BOOST_AUTO_TEST_CASE(the_counterexample_of_waechter_and_biegler) {
    for (const auto& [start, b] :
         {std::pair{Values{-2, 3, 1}, 0.5}, std::pair{Values{-4, 1, 1}, 1.0}}) {
        Nlp nlp({.functions = [](const Jets& x) -> Jets {
                     return {x[0], square(x[0]) - x[1], x[0] - x[2]};
                 },
                 .start = start,
                 .lower = {-inf, 0, 0},
                 .row_lower = {1, b},
                 .row_upper = {1, b}});
        BOOST_TEST(ends_as(nlp.solve(), Status::optimal));
        BOOST_TEST(distance(nlp.x, {1, 0, 1 - b}) < 1e-4);
    }
}

// From a point of the circle, the Newton step raises both the objective and the violation.
BOOST_AUTO_TEST_CASE(the_example_of_maratos_takes_full_steps) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 const Jet circle = square(x[0]) + square(x[1]);
                 return {2 * (circle - 1) - x[0], circle};
             },
             .start = {std::cos(0.3), std::sin(0.3)},
             .row_lower = {1},
             .row_upper = {1}});
    const Result result = nlp.solve({.on_iterate = [](const talweg::Iterate& iterate) {
        BOOST_TEST((iterate.iteration == 0 || iterate.step == 1));
        return talweg::Decision::proceed;
    }});
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.iterations <= 4);
    BOOST_TEST(distance(nlp.x, {1, 0}) < 1e-7);
    BOOST_TEST(distance(result.y, {-1.5}) < 1e-7);
}

BOOST_AUTO_TEST_CASE(redundant_rows_and_fixed_variables_are_ordinary) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 const Jet sphere = square(x[0]) + square(x[1]) + square(x[2]);
                 return {x[0] + x[1] + x[2], sphere, 2 * sphere, sphere};
             },
             .start = {-3, 0.5, 0},
             .lower = {-inf, -inf, 1},
             .upper = {inf, inf, 1},
             .row_lower = {3, 6, -inf},
             .row_upper = {3, 6, inf}});
    const Result result = nlp.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(distance(nlp.x, {-1, -1, 1}) < 1e-7);
    BOOST_TEST(distance(result.z, {0, 0, -2}) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_locally_infeasible_problem_says_so_and_names_its_rows) {
    // Two discs that do not meet. The third row plays no part.
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {x[1], square(x[0]) + square(x[1]), square(x[0] - 4) + square(x[1]), x[1]};
             },
             .start = {0.5, 3},
             .lower = {-10, -10},
             .row_lower = {-inf, -inf, -5},
             .row_upper = {1, 1, 5}});
    nlp.problem.constraints.name = [](PetscInt row) {
        return std::array{"left", "right", "band"}[row];
    };
    const Result result = nlp.solve();
    BOOST_TEST(ends_as(result, Status::infeasible));
    for (const char* word : {"locally", "left", "right"})
        BOOST_TEST(contains(result.message, word));
    BOOST_TEST(!contains(result.message, "band"));
    BOOST_TEST(distance(nlp.x, {2, 0}) < 1e-3);

    Nlp imaginary({.functions = [](const Jets& x) -> Jets {
                       return {x[0], square(x[0])};
                   },
                   .start = {3},
                   .row_lower = {-1},
                   .row_upper = {-1}});
    BOOST_TEST(ends_as(imaginary.solve(), Status::infeasible));
}

BOOST_AUTO_TEST_CASE(an_unbounded_problem_says_so) {
    Nlp parabola({.functions = [](const Jets& x) -> Jets {
                      return {-1 * x[1], x[1] - square(x[0])};
                  },
                  .start = {1, 2},
                  .row_lower = {0},
                  .row_upper = {inf}});
    BOOST_TEST(ends_as(parabola.solve(), Status::unbounded));
    Nlp cubic({.functions = [](const Jets& x) -> Jets { return {x[0] * square(x[0]) + x[0]}; },
               .start = {0}});
    BOOST_TEST(ends_as(cubic.solve(), Status::unbounded));
    Nlp fading({.functions = [](const Jets& x) -> Jets { return {-1 * log(x[0])}; },
                .start = {2},
                .lower = {1}});
    BOOST_TEST(ends_as(fading.solve(), Status::unbounded));
}

BOOST_AUTO_TEST_CASE(a_steep_objective_is_followed_to_its_bound) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {-1 * square(square(square(square(x[0]))))};
             },
             .start = {0.5},
             .lower = {0},
             .upper = {60}});
    BOOST_TEST(nlp.solve().converged());
    BOOST_TEST(distance(nlp.x, {60}) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_start_at_a_maximum_is_left) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {square(square(x[0]) - 1) + square(x[1])};
             },
             .start = {0, 0}});
    const Result result = nlp.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.objective < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_start_at_the_center_of_a_sphere_is_not_locally_infeasible) {
    // The least eigenvalue of diag(3, 1, 2).
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {3 * square(x[0]) + square(x[1]) + 2 * square(x[2]),
                         square(x[0]) + square(x[1]) + square(x[2])};
             },
             .start = {0, 0, 0},
             .row_lower = {1},
             .row_upper = {1}});
    for (const auto source : {HessianSource::exact, HessianSource::limited_memory}) {
        assign(nlp.x, {0, 0, 0});
        const Result result = nlp.solve({.hessian = source});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(std::abs(result.objective - 1) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(an_objective_that_falls_for_ever_does_not_hide_infeasibility) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {-1 * (x[0] + x[1]), x[0] - x[1], x[0] - x[1]};
             },
             .start = {0, 0},
             .lower = {0, 0},
             .row_lower = {1, 0},
             .row_upper = {1, 0}});
    BOOST_TEST(ends_as(nlp.solve(), Status::infeasible));
}

BOOST_AUTO_TEST_CASE(running_off_along_a_row_is_no_optimum) {
    // The multiplier 1 / 2x vanishes, and with it the stationarity residual.
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {-1 * x[0], x[1] - square(x[0])};
             },
             .start = {1, 1},
             .row_lower = {0},
             .row_upper = {0}});
    BOOST_TEST(!nlp.solve({.max_iterations = 200}).converged());
}

BOOST_AUTO_TEST_CASE(a_tiny_row_is_no_easier_to_satisfy) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets {
                 return {x[0] + x[1], 1e-9 * (square(x[0]) + square(x[1]))};
             },
             .start = {0, 0},
             .row_lower = {-inf},
             .row_upper = {2e-9}});
    BOOST_TEST(ends_as(nlp.solve(), Status::optimal));
    BOOST_TEST(distance(nlp.x, {-1, -1}) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_point_outside_the_domain_shortens_the_step) {
    // The first Newton step, from 10 to -80, leaves the logarithm's domain.
    const NlpData data{.functions = [](const Jets& x) -> Jets {
                           return {x[0] - log(x[0]) + square(x[1]), x[0] * x[1]};
                       },
                       .start = {10, 0},
                       .row_lower = {0},
                       .row_upper = {0}};
    Nlp by_nan(data);
    BOOST_TEST(ends_as(by_nan.solve(), Status::optimal));
    BOOST_TEST(distance(by_nan.x, {1, 0}) < 1e-7);

    // One rank rejects a point that the line search has already accepted.
    Nlp by_rejection(data);
    int rejections = 0;
    by_rejection.problem.hessian.update = [&, update = by_rejection.problem.hessian.update](
                                              Vec x, PetscReal w, Vec y, Mat H) {
        update(x, w, y, H);
        const PetscReal first = gathered(x)[0];
        if (first < 5 && rejections++ == 0 && rank() == ranks() - 1)
            throw talweg::PointRejected("no forward solution");
    };
    BOOST_TEST(ends_as(by_rejection.solve(), Status::optimal));
    BOOST_TEST(rejections > 1);

    Nlp from_outside(data);
    assign(from_outside.x, {-1, 0});
    const Result result = from_outside.solve();
    BOOST_TEST(ends_as(result, Status::evaluation_error));
    BOOST_TEST(contains(result.message, "objective.value"));
    BOOST_TEST(contains(result.message, "start"));
}

BOOST_AUTO_TEST_CASE(a_warm_start_saves_iterations) {
    Nlp nlp(hs71);
    talweg::Solver solver(nlp.problem);
    const Result cold = solver.solve(nlp.x);
    assign(nlp.problem.constraints.lower, {25.25, 40});
    const Result warm = solver.solve(nlp.x, cold.warm_start());
    BOOST_TEST(ends_as(warm, Status::optimal));
    BOOST_TEST(2 * warm.iterations <= cold.iterations + 1);
    // To first order the objective moves by the multiplier times the change.
    BOOST_TEST(std::abs(warm.objective - cold.objective + 0.25 * gathered(cold.y)[0]) < 1e-3);
}
