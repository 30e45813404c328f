#include "model/kkt_test.hpp"

#include "interior_point/small_problem.hpp"

using namespace testing;
using talweg::Method;

BOOST_AUTO_TEST_CASE(
    a_start_at_the_optimum_of_a_tiny_objective_is_optimal_and_one_beside_it_is_not) {
    const auto iterations_from = [](PetscReal start) {
        Nlp nlp({.functions = [](const Jets& x) -> Jets { return {1e-12 * square(x[0] - 0.1)}; },
                 .start = {start}});
        const talweg::Result result = nlp.solve();
        BOOST_TEST(ends_as(result, talweg::Status::optimal));
        BOOST_TEST(distance(nlp.x, {0.1}) < 1e-8);
        return result.iterations;
    };
    BOOST_TEST(iterations_from(0.1 + 1e-15) == 0);
    BOOST_TEST(iterations_from(0.2) == 1);
}

BOOST_AUTO_TEST_CASE(one_huge_cost_at_a_bound_does_not_hide_the_other_variables) {
    for (const Method method : {Method::interior_point, Method::newton, Method::projected_lbfgs}) {
        Nlp nlp({.functions = [](const Jets& x) -> Jets { return {1e9 * x[0] + square(x[1] - 1)}; },
                 .start = {0, 0},
                 .lower = {0, -inf}});
        BOOST_TEST(ends_as(talweg::solve(nlp.problem, nlp.x, {.method = method}),
                           talweg::Status::optimal));
        BOOST_TEST(distance(nlp.x, {0, 1}) < 1e-7);
    }
}

// f falls without end along x0 = x1 + 1, but by far less than the load on x2 has gained.
BOOST_AUTO_TEST_CASE(the_gain_of_a_huge_load_does_not_vouch_for_a_point_far_along_a_ray) {
    using namespace talweg::internal;
    constexpr PetscReal load = 1e10, far = 1e14;
    const auto is_optimal = [](PetscReal slope, const testing::Values& point) {
        Nlp nlp({.functions = [&](const Jets& x) -> Jets {
                     return {square(x[0] - x[1] - 1) - slope * (x[0] + x[1]) + square(x[2] - load)};
                 },
                 .start = {0, 0, 0}});
        Team team(PETSC_COMM_WORLD);
        Model model(nlp.problem, nlp.x, team);
        const talweg::Options options;
        KktTest kkt(model, options);
        kkt.calibration().begin(nlp.x, Curvature::hessian);
        assign(nlp.x, point);
        return kkt.judge({.x = nlp.x}, KktTest::Purpose::proof).status == talweg::Status::optimal;
    };
    BOOST_TEST(is_optimal(0, {1, 0, load}));
    BOOST_TEST(!is_optimal(1e-5, {far + 1, far, load}));
}
