// What a projection and a Frank-Wolfe iteration cost.

#include "descent/costs.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = costs_size;

/// Of a second call, on a point close to the first.
Costs costs_of_using(const ConvexSet& set) {
    const Owned<Vec> first = random_vector(n, 1), second = random_vector(n, 1), v = constant(n, 0);
    check(VecScale(second, 1 + 1e-6));
    const PetscAllocations counter;
    for (Vec x : {Vec(first), Vec(second)}) {
        if (x == second) spent = {};
        if (set.minimize_linear) set.minimize_linear(x, v);
        spent.reductions = 0;
        set.project(x);
    }
    return spent;
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_set_allocates_nothing_after_its_first_call) {
    const Owned<Vec> a = random_vector(n, 2), axes = random_vector(n, 3, 0.5, 2);
    const Owned<Mat> rows = matrix_of({gathered(a), gathered(axes)});
    const std::vector<std::pair<ConvexSet, long>> most_reductions{
        {sets::box(constant(n, 0), axes), 0},
        {sets::ball(1, a), 1},
        {sets::hyperplane(a, 1), 1},
        {sets::half_space(a, -100), 1},
        {sets::simplex(), 1},
        {sets::l1_ball(3, a), 1},
        {sets::ellipsoid(axes), 8},
        {sets::affine(rows, constant(2, 1)), 10},
        {sets::ellipsoid(tridiagonal(n, 20, -1)), 250},
        {sets::intersection({sets::nonnegative(a), sets::ball(1)}), 6}};
    for (const auto& [set, most] : most_reductions) {
        const Costs costs = costs_of_using(set);
        BOOST_TEST(costs.allocations == 0);
        BOOST_TEST(costs.reductions <= most);
    }
}

BOOST_AUTO_TEST_CASE(a_frank_wolfe_iteration_allocates_nothing_and_joins_its_reductions) {
    const Bowl bowl(n, 2);
    const Owned<Vec> lower = constant(n, -0.5), upper = constant(n, 0.5);
    const auto evaluate = [&](Vec x, Vec g) {
        const long before = spent.reductions;
        check(MatMultAdd(bowl.A, x, bowl.b, g));
        const PetscReal f = (dot(x, g) + dot(x, bowl.b)) / 2;
        spent.reductions = before;
        return f;
    };
    for (const auto& [set, own_reductions] :
         {std::pair{sets::box(lower, upper), 0}, {sets::l1_ball(20), 1}}) {
        for (const StepRule rule : {StepRule::optimal, StepRule::schedule, StepRule::armijo}) {
            const Options options{.method = Method::frank_wolfe, .step_rule = rule};
            Problem problem = bowl.problem();
            problem.set = set;
            const Costs costs = costs_of(problem, options);
            BOOST_TEST(costs.allocations == 0);
            BOOST_TEST(costs.reductions <= (2 + own_reductions) * span);

            problem.objective = {.value_and_gradient = evaluate};
            const Costs by_callback = costs_of(problem, options);
            BOOST_TEST(by_callback.allocations == 0);
            if (rule != StepRule::schedule) continue;
            BOOST_TEST(by_callback.reductions <= (3 + own_reductions) * span);
        }
    }
}
