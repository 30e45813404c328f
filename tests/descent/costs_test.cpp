// What an iteration costs, and that a run which is stopped and resumed loses nothing.

#include "descent/costs.hpp"

#include "petsc/krylov.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = costs_size;

/// An ill-conditioned quadratic that counts its products, and a box.
struct Counted {
    Bowl bowl{n, 2};
    Owned<Mat> A = internal::symmetric_shell(bowl.b, [this](Vec v, Vec out) {
        ++spent.products;
        check(MatMult(bowl.A, v, out));
    });
    Owned<Vec> b = constant(n, 1e-3), lower = constant(n, -0.5), upper = constant(n, 0.5);
    Problem free{quadratic(A, b)};
    Problem boxed{quadratic(A, b), {lower, upper}};
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(an_iteration_on_a_quadratic_takes_one_product_and_two_reductions, Counted) {
    const auto expect_frugal = [](const Costs& costs, long spare_products = 0) {
        BOOST_TEST(costs.allocations == 0);
        BOOST_TEST(costs.reductions <= 2 * span);
        BOOST_TEST((ranks() == 1 || PetscDefined(USE_DEBUG) || costs.reductions >= span));
        BOOST_TEST((costs.products >= span && costs.products <= span + spare_products));
    };
    for (const StepRule rule : {StepRule::automatic, StepRule::fixed, StepRule::optimal,
                                StepRule::armijo, StepRule::wolfe}) {
        expect_frugal(costs_of(free, {.method = Method::gradient, .step_rule = rule}));
    }
    for (const Problem& problem : {free, boxed}) {
        const Method method = Method::projected_gradient;
        expect_frugal(costs_of(problem, {.method = method}));
        expect_frugal(costs_of(problem, {.method = method, .step_rule = StepRule::fixed}));
        expect_frugal(costs_of(problem, {.method = method, .step = 0.25}));
        expect_frugal(costs_of(problem, {.schedule = [](PetscInt) { return 0.25; }}));
        expect_frugal(costs_of(problem, {.accelerate = true}), 2);  // a restart takes one more
        expect_frugal(costs_of(problem, {.method = Method::projected_lbfgs}));
    }
}

BOOST_FIXTURE_TEST_CASE(callbacks_cost_no_allocation_and_a_fixed_step_two_reductions, Counted) {
    const auto evaluate = [&](Vec x, Vec g) {
        const long before = spent.reductions;
        check(MatMultAdd(bowl.A, x, b, g));
        const PetscReal f = (dot(x, g) + dot(x, b)) / 2;
        spent.reductions = before;
        return f;
    };
    for (Problem problem : {free, boxed}) {
        problem.objective = {.value_and_gradient = evaluate};
        const Method method = Method::projected_gradient;
        for (const Options& options : {Options{.method = method, .step = 0.25},
                                       Options{.method = method, .step_rule = StepRule::fixed}}) {
            const Costs costs = costs_of(problem, options);
            BOOST_TEST(costs.allocations == 0);
            BOOST_TEST(costs.reductions <= 2 * span);
        }
        for (const Options& options :
             {Options{.method = method}, Options{.method = method, .step_rule = StepRule::armijo},
              Options{.accelerate = true}, Options{.method = Method::projected_lbfgs}}) {
            BOOST_TEST(costs_of(problem, options).allocations == 0);
        }
    }
}

BOOST_FIXTURE_TEST_CASE(sets_and_inner_products_cost_no_allocation, Counted) {
    Problem in_ball = free, weighted = free, weighted_boxed = boxed;
    in_ball.set = sets::ball(3);
    weighted.inner_product.riesz_map = [](Vec g, Vec p) { return VecAXPBY(p, 2, 0, g); };
    weighted_boxed.inner_product = weighted.inner_product;
    for (const Problem& problem : {boxed, in_ball, weighted, weighted_boxed}) {
        for (const StepRule rule : {StepRule::automatic, StepRule::optimal, StepRule::armijo}) {
            const Options options{.method = Method::projected_gradient, .step_rule = rule};
            BOOST_TEST(costs_of(problem, options).allocations == 0);
        }
    }
    BOOST_TEST(costs_of(weighted_boxed, {.method = Method::projected_lbfgs}).allocations == 0);
}

BOOST_AUTO_TEST_CASE(a_resumed_run_goes_on_exactly) {
    constexpr PetscInt size = 12;
    const Bowl bowl(size, 2.05);
    const Owned<Mat> mass = tridiagonal(size, 4, 1);
    const Owned<Vec> upper = constant(size, 0.7);
    const Problem valley{rosenbrock().objective()};
    const Problem walled{.objective = valley.objective, .bounds = {.upper = upper}};
    Problem weighted = valley, weighted_walled = walled, ball = bowl.problem();
    weighted.inner_product = weighted_walled.inner_product = {.matrix = mass};
    ball.set = sets::ball(1.5);

    const Options gradient{.method = Method::projected_gradient}, newton{.method = Method::newton};
    const Options lbfgs{.method = Method::projected_lbfgs, .memory = 3};
    const std::vector<std::pair<Problem, Options>> cases{
        {walled, gradient},
        {ball, gradient},
        {ball, {.accelerate = true}},
        {bowl.problem(), {.method = Method::gradient, .step_rule = StepRule::optimal}},
        {bowl.problem(), {.schedule = [](PetscInt k) { return 0.4 / std::sqrt(k + 1); }}},
        {valley, {.accelerate = true}},
        {bowl.problem(), lbfgs},
        {weighted, lbfgs},
        {walled, lbfgs},
        {weighted_walled, lbfgs},
        {valley, newton},
        {walled, newton}};
    for (auto [problem, options] : cases) {
        options.max_iterations = 11;
        const Record whole(problem, rosenbrock_start(size), options);
        const TemporaryFolder folder;
        options.checkpoint = folder / "run";
        options.max_iterations = 5;
        solve(problem, rosenbrock_start(size), options);
        options.max_iterations = 11;
        const Record resumed(problem, rosenbrock_start(size), options);
        BOOST_TEST(resumed.result.resumed_from == 5);
        BOOST_TEST(resumed.result.iterations == whole.result.iterations);
        BOOST_TEST(apart(resumed.x.back(), whole.x.back()) == 0);
    }
}
