// How descent methods end when the problem, the step or the options are not as they should be.

#include "descent/problems.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = 12;

/// Every method with every rule that finds its own steps.
std::vector<Options> searching_variants() {
    std::vector<Options> all{{.method = Method::gradient, .step_rule = StepRule::fixed},
                             {.method = Method::gradient, .accelerate = true}};
    for (const Method method : {Method::gradient, Method::lbfgs, Method::newton}) {
        for (const StepRule rule : {StepRule::automatic, StepRule::armijo, StepRule::optimal}) {
            all.push_back({.method = method, .step_rule = rule});
        }
    }
    return all;
}

Options projected(Options options) {
    if (options.method == Method::gradient) options.method = Method::projected_gradient;
    if (options.method == Method::lbfgs) options.method = Method::projected_lbfgs;
    return options;
}

std::string label(const Options& options) {
    return to_string(options.method) + ", rule " +
           std::to_string(static_cast<int>(options.step_rule)) +
           (options.accelerate ? ", accelerated" : "");
}

/// x - log x, which is least at 1 and has no value for x <= 0.
Separable logarithm() {
    return {n, [](PetscReal x) { return x - std::log(x); }, [](PetscReal x) { return 1 - 1 / x; },
            [](PetscReal x) { return 1 / (x * x); }};
}

}  // namespace

BOOST_AUTO_TEST_CASE(the_tolerance_is_reached_although_f_drowns_in_rounding) {
    const Bowl bowl(n, 3);
    const Function offset{[&](const Values& x) { return bowl.value(x) + 1e9; },
                          bowl.function().gradient};
    // Here f is small, and still carries the rounding errors of a large number.
    const Function cancelled{[&](const Values& x) { return (bowl.excess(x) + 1e6) - 1e6; },
                             bowl.function().gradient};
    const Function noisy{
        [&](const Values& x) { return bowl.value(x) + 1e-10 * std::sin(1e13 * x[0]); },
        bowl.function().gradient};
    for (const Function& f : {offset, cancelled, noisy}) {
        for (const Options& options : searching_variants()) {
            BOOST_TEST_INFO(label(options));
            BOOST_TEST(ends_as(solve({f.objective()}, constant(n, 3), options), Status::optimal));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_far_start_does_not_spoil_the_updated_gradient_of_a_quadratic) {
    const Bowl bowl(n, 3);
    for (const Options& options : searching_variants()) {
        BOOST_TEST_INFO(label(options));
        BOOST_TEST(ends_as(solve(bowl.problem(), constant(n, 1e11), options), Status::optimal));
    }
}

BOOST_AUTO_TEST_CASE(an_impossible_tolerance_ends_soon_and_acceptable) {
    const Bowl bowl(n, 3);
    const Function f{[&](const Values& x) { return bowl.value(x) + x[0] / 3; },
                     [&](const Values& x) {
                         Values g = bowl.gradient(x);
                         g[0] += 1.0 / 3;
                         return g;
                     }};
    const Owned<Vec> b = random_vector(n, 9);
    for (const Problem& problem : {Problem{f.objective()}, Problem{quadratic(bowl.A, b)}}) {
        for (Options options : searching_variants()) {
            options.tolerance = 1e-30;
            const Result result = solve(problem, constant(n, 3), options);
            BOOST_TEST_INFO(label(options) + ": " + result.message);
            BOOST_TEST((result.converged() && result.iterations < 800));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_wrong_gradient_stalls_without_making_things_worse) {
    const Separable wrong(
        n, [](PetscReal x) { return x * x; }, [](PetscReal x) { return -2 * x; },
        [](PetscReal) { return 2; });
    for (const Options& options : searching_variants()) {
        const Result result = solve(wrong.problem, constant(n, 1), options);
        BOOST_TEST_CONTEXT(label(options)) {
            BOOST_TEST(ends_as(result, Status::stalled));
            BOOST_TEST(result.objective <= n * (1 + 1e-7));
            BOOST_TEST(result.evaluations.objective < 2000);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_fixed_step_that_diverges_is_reported_as_that) {
    const Bowl bowl(n, 3);
    const Owned<Vec> lower = constant(n, -9), upper = constant(n, 9);
    const Problem boxed{bowl.problem().objective, {lower, upper}};
    for (const Problem& problem : {bowl.problem(), bowl.opaque(), boxed}) {
        for (const PetscReal factor : {2.05, 10.0, 1e200}) {
            const Owned<Vec> x = constant(n, 3);
            const Result result =
                solve(problem, x, {.method = Method::projected_gradient, .step = factor / bowl.C});
            BOOST_TEST(ends_as(result, Status::stalled));
            BOOST_TEST(contains(result.message, "fixed step"));
            BOOST_TEST(contains(result.message, "diverges"));
            BOOST_TEST(result.objective <= bowl.value(Values(n, 3)));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_problem_that_falls_for_ever_is_unbounded) {
    const Owned<Vec> slope = random_vector(n, 1, 0.5, 1), ceiling = constant(n, 5);
    const Owned<Mat> saddle = tridiagonal(n, 1, -1);
    // Flat along (1, ..., 1) only, and tilted that way.
    const Owned<Mat> trough = tridiagonal(n, 2, -1);
    check(MatDiagonalSet(trough, tabulated(n, [](PetscInt i) { return i % (n - 1) == 0 ? 1 : 2; }),
                         INSERT_VALUES));
    const Separable line(
        n, [](PetscReal x) { return x; }, [](PetscReal) { return 1; });
    const Separable cliff(
        n, [](PetscReal x) { return -std::exp(-x); }, [](PetscReal x) { return std::exp(-x); });
    const std::vector<std::pair<Objective, Vec>> cases{{quadratic(nullptr, slope), ceiling},
                                                       {quadratic(saddle, slope), ceiling},
                                                       {quadratic(trough, slope), ceiling},
                                                       {line.problem.objective, ceiling},
                                                       {cliff.problem.objective, ceiling}};
    std::vector<Options> variants = searching_variants();
    variants.push_back({.method = Method::gradient, .step = 0.1});
    for (std::size_t i = 0; i < cases.size(); ++i) {
        for (Vec upper : {Vec{}, cases[i].second}) {
            for (Options options : variants) {
                options.max_iterations = 4100;
                const Result result =
                    solve({cases[i].first, {.upper = upper}},
                          internal::filled_like(cases[i].second), projected(options));
                BOOST_TEST_CONTEXT("case " << i << (upper ? " bounded, " : ", ")
                                           << label(options)) {
                    BOOST_TEST(ends_as(result, Status::unbounded));
                    BOOST_REQUIRE(result.certificate != nullptr);
                    const Values ray = gathered(result.certificate);
                    BOOST_TEST(inner(ray, Values(ray.size(), 1)) < 0);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_distant_minimum_and_a_level_trough_are_not_unbounded) {
    const Separable distant(
        n, [](PetscReal x) { return std::hypot(1e3, x - 1e9); },
        [](PetscReal x) { return (x - 1e9) / std::hypot(1e3, x - 1e9); });
    const Owned<Mat> trough = matrix_of({{1, -1, 0}, {-1, 2, -1}, {0, -1, 1}});
    const Owned<Vec> across = vector_of({0.1, 0.2, -0.3});
    for (Options options : searching_variants()) {
        options.max_iterations = 300;
        BOOST_TEST_CONTEXT(label(options)) {
            BOOST_TEST(
                (solve(distant.problem, constant(n, 0), options).status != Status::unbounded));
            options.tolerance = 1e-30;
            const Result level = solve({quadratic(trough, across)}, constant(3, 1), options);
            BOOST_TEST((level.status != Status::unbounded), level.message);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_trial_point_without_a_value_shortens_the_step) {
    const Separable f = logarithm();
    int refusals = 0;
    const auto outside = [&](Vec x) {
        const Values entries = gathered(x);
        const bool negative = *std::min_element(entries.begin(), entries.end()) <= 0;
        refusals += negative;
        return negative;
    };
    const auto absolute = [&](Vec x) {
        const Owned<Vec> inside = internal::copy_of(x);
        check(VecAbs(inside));
        return f.problem.objective.value(inside);
    };
    Problem infinite = f.problem, rejecting = f.problem, bad_gradient = f.problem;
    infinite.objective.value = [&](Vec x) { return outside(x) ? -inf : absolute(x); };
    rejecting.objective.value = [&](Vec x) {
        const PetscReal value = absolute(x);
        if (outside(x) && rank() == ranks() - 1) throw PointRejected("no forward solution");
        return value;
    };
    bad_gradient.objective.value = absolute;
    bad_gradient.objective.gradient = [&](Vec x, Vec g) {
        f.problem.objective.gradient(x, g);
        if (outside(x)) check(VecSet(g, std::nan("")));
    };
    for (const Problem& problem : {f.problem, infinite, rejecting, bad_gradient}) {
        for (const Options& options : searching_variants()) {
            const Owned<Vec> x = random_vector(n, 1, 8, 12);
            BOOST_TEST_CONTEXT(label(options)) {
                BOOST_TEST(ends_as(solve(problem, x, options), Status::optimal));
                BOOST_TEST(distance(x, Values(n, 1)) < 1e-7);
            }
        }
    }
    BOOST_TEST(refusals >= 30);
}

BOOST_AUTO_TEST_CASE(no_value_at_the_start_or_anywhere_near_is_an_evaluation_error) {
    const Separable f = logarithm();
    Problem island = f.problem;
    island.objective.value = [&](Vec x) {
        return distance(x, Values(n, 3)) > 0 ? inf : f.problem.objective.value(x);
    };
    for (const Options& options : searching_variants()) {
        const Result at_start = solve(f.problem, constant(n, -1), options);
        BOOST_TEST(ends_as(at_start, Status::evaluation_error));
        BOOST_TEST(contains(at_start.message, "objective.value"));
        BOOST_TEST(contains(at_start.message, "at the start"));
        BOOST_TEST_INFO(label(options));
        BOOST_TEST(ends_as(solve(island, constant(n, 3), options), Status::evaluation_error));
    }
}

BOOST_AUTO_TEST_CASE(a_hook_that_fails_on_one_rank_ends_the_run_on_all) {
    const Bowl bowl(n, 3);
    const auto step = [](auto...) -> PetscReal { return rank() == 0 ? -1 : 0.1; };
    const auto direction = [](Vec, Vec g, Vec p) {
        check(VecAXPBY(p, -1, 0, g));
        if (rank() == 0) throw std::runtime_error("lost");
    };
    for (const auto& [options, name] : {std::pair{Options{.schedule = step}, "schedule"},
                                        std::pair{Options{.line_search = step}, "line_search"},
                                        std::pair{Options{.direction = direction}, "direction"}}) {
        const Result result = solve(bowl.problem(), constant(n, 3), options);
        BOOST_TEST(ends_as(result, Status::evaluation_error));
        BOOST_TEST(contains(result.message, name));
    }
}

BOOST_AUTO_TEST_CASE(what_a_method_cannot_honour_is_an_error) {
    const Bowl bowl(n, 3);
    const auto refusal = [&](const Options& options, Problem problem = {}) {
        problem.objective = bowl.opaque().objective;
        return error_of([&] { solve(problem, constant(n, 0), options); });
    };
    const auto step = [](auto...) { return 0.1; };
    const auto direction = [](Vec, Vec, Vec) {};
    BOOST_TEST(contains(refusal({.step_rule = StepRule::schedule}), "options.schedule is missing"));
    BOOST_TEST(contains(refusal({.step = 1, .schedule = step}), "schedule sets the step"));
    BOOST_TEST(contains(refusal({.step_rule = StepRule::armijo, .line_search = step}),
                        "line_search sets the step"));
    BOOST_TEST(contains(refusal({.step_rule = StepRule::optimal, .accelerate = true}),
                        "cannot honour optimal steps"));
    BOOST_TEST(contains(refusal({.method = Method::lbfgs, .accelerate = true}),
                        "lbfgs cannot honour the option accelerate"));
    BOOST_TEST(contains(refusal({.method = Method::newton, .direction = direction}),
                        "newton cannot honour the option direction"));
    BOOST_TEST(contains(refusal({.method = Method::newton, .linear_solver = LinearSolver::direct}),
                        "needs the Hessian's entries"));
    BOOST_TEST(
        contains(refusal({.direction = direction}, {.set = ConvexSet{.project = [](Vec) {}}}),
                 "on a set that is no box"));
}

BOOST_AUTO_TEST_CASE(ranks_may_own_nothing) {
    const Owned<Mat> A = matrix_of({{4}});
    const Owned<Vec> b = vector_of({-8}), upper = vector_of({1.5});
    for (const Options& options : searching_variants()) {
        for (Vec bound : {Vec{}, Vec(upper)}) {
            const Owned<Vec> x = vector_of({-3});
            const Result result = solve({quadratic(A, b), {.upper = bound}}, x, projected(options));
            BOOST_TEST(ends_as(result, Status::optimal));
            BOOST_TEST(distance(x, Values{bound ? 1.5 : 2}) < 1e-7);
        }
    }
}
