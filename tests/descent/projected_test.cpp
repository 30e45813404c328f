#include <algorithm>

#include "descent/problems.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = 30;
constexpr PetscReal rounding = 1e-13;

/// A Bowl whose linear term is shifted so that a chosen point of a set K is the minimizer on K.
struct Confined {
    Bowl bowl;
    std::function<Values(Values)> project;
    Problem problem{};
    Owned<Vec> lower{}, upper{};

    /// `normal` points out of K at `solution`.
    void put_minimum_at(const Values& solution, const Values& normal) {
        bowl.solution = solution;
        bowl.linear = plus(plus(Values(bowl.n), -1, normal), -1, bowl.times(solution));
        assign(bowl.b, bowl.linear);
        problem = bowl.problem();
    }
    [[nodiscard]] Values step(const Values& x, PetscReal t) const {
        return project(plus(x, -t, bowl.gradient(x)));
    }
    [[nodiscard]] Problem opaque() const {
        Problem result = problem;
        result.objective = bowl.opaque().objective;
        return result;
    }
};

Confined in_box(PetscReal diagonal, PetscInt size = n, PetscReal side = 0.6) {
    Confined box{Bowl(size, diagonal), [=](Values x) {
                     for (PetscReal& entry : x) entry = std::clamp(entry, -side, side);
                     return x;
                 }};
    Values wave(size);
    for (PetscInt i = 0; i < size; ++i) wave[i] = std::sin(7.0 * i / size);
    box.put_minimum_at(box.project(wave), plus(wave, -1, box.project(wave)));
    box.lower = constant(size, -side);
    box.upper = constant(size, side);
    box.problem.bounds = {box.lower, box.upper};
    return box;
}

Confined in_ball(PetscReal diagonal) {
    Confined ball{Bowl(n, diagonal), [](const Values& x) {
                      return plus(Values(n), 1 / std::max<PetscReal>(length(x), 1), x);
                  }};
    const Values solution = ball.project(ball.bowl.solution);
    ball.put_minimum_at(solution, plus(Values(n), 2, solution));
    ball.problem.set = {.project = [P = ball.project](Vec x) { assign(x, P(gathered(x))); }};
    return ball;
}

/// Checks what holds under every rule: all iterates lie in K, and the last is the minimizer.
Record descend(const Confined& K, const Problem& problem, Options options) {
    if (options.method == Method::automatic) options.method = Method::projected_gradient;
    Record run(problem, random_vector(K.bowl.n, 5, -2, 2), options);
    BOOST_TEST(ends_as(run.result, Status::optimal));
    for (const Values& x : run.x) BOOST_TEST(apart(x, K.project(x)) <= (K.lower ? 0 : 1e-15));
    BOOST_TEST(apart(run.x.back(), K.bowl.solution) < 1e-6 / K.bowl.c);
    BOOST_TEST(apart(run.x.back(), K.step(run.x.back(), 0.1)) < 1e-7);
    return run;
}

void check_never_rises(const Record& run) {
    for (std::size_t k = 0; k < run.steps(); ++k) BOOST_TEST(run.f[k + 1] <= run.f[k] + rounding);
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_fixed_step_contracts_as_fast_as_without_the_set) {
    for (const Confined& K : {in_box(6), in_ball(6)}) {
        const PetscReal c = K.bowl.c, C = K.bowl.C, t = c / (C * C);
        const Record run = descend(K, K.problem, {.step = t});
        for (std::size_t k = 1; k <= run.steps(); ++k) {
            BOOST_TEST(apart(run.x[k], K.step(run.x[k - 1], t)) < rounding);
            BOOST_TEST(apart(run.x[k], K.bowl.solution) <=
                       std::pow(1 - 2 * c * t + t * t * C * C, k / 2.0) *
                           apart(run.x[0], K.bowl.solution));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_schedule_is_followed_and_contracts_step_by_step) {
    for (const Confined& K : {in_box(6), in_ball(6)}) {
        const PetscReal c = K.bowl.c, C = K.bowl.C;
        const auto schedule = [&](PetscInt k) { return (k % 2 == 0 ? 0.5 : 1.5) * c / (C * C); };
        const Record run = descend(K, K.problem, {.schedule = schedule});
        for (std::size_t k = 0; k < run.steps(); ++k) {
            const PetscReal t = schedule(static_cast<PetscInt>(k));
            BOOST_TEST(apart(run.x[k + 1], K.step(run.x[k], t)) < rounding);
            BOOST_TEST(apart(run.x[k + 1], K.bowl.solution) <=
                       std::sqrt(1 - 2 * c * t + t * t * C * C) * apart(run.x[k], K.bowl.solution));
        }
    }
}

BOOST_AUTO_TEST_CASE(the_optimal_step_is_projected_and_f_never_rises) {
    for (const Confined& K : {in_box(3), in_ball(3)}) {
        for (const Problem& problem : {K.problem, K.opaque()}) {
            const Record run = descend(K, problem, {.step_rule = StepRule::optimal});
            check_never_rises(run);
            const Values g = K.bowl.gradient(run.x[0]);
            const PetscReal t = inner(g, g) / inner(g, K.bowl.times(g));
            BOOST_TEST(apart(run.x[1], K.step(run.x[0], t)) < 1e-6);
        }
    }
}

BOOST_AUTO_TEST_CASE(it_backtracks_where_the_projected_optimal_step_would_raise_f) {
    // The large gradient of the blocked first variable makes t nearly 1, far too long for the
    // other.
    const Owned<Mat> A = diagonal_matrix({1, 100});
    const Owned<Vec> b = vector_of({1000, 0}), lower = vector_of({0, -inf});
    const Record run({quadratic(A, b), {.lower = lower}}, vector_of({0, 0.1}),
                     {.method = Method::projected_gradient, .step_rule = StepRule::optimal});
    BOOST_TEST(ends_as(run.result, Status::optimal));
    BOOST_TEST(run.step[1] < 0.02);
    check_never_rises(run);
}

BOOST_AUTO_TEST_CASE(armijo_takes_the_first_step_on_the_arc_that_gains_enough) {
    const PetscReal s = 3, beta = 0.7, sigma = 0.4;
    const Options options{
        .step_rule = StepRule::armijo, .step = s, .armijo_shrink = beta, .armijo_slope = sigma};
    for (const Confined& K : {in_box(3), in_ball(3)}) {
        for (const Problem& problem : {K.problem, K.opaque()}) {
            const Record run = descend(K, problem, options);
            check_never_rises(run);
            for (std::size_t k = 0; run.f[k] - run.f[k + 1] > 1e-6; ++k) {
                const Values& x = run.x[k];
                const auto gains = [&](const Values& next) {
                    return K.bowl.value(x) - K.bowl.value(next) >=
                           sigma * inner(K.bowl.gradient(x), plus(x, -1, next));
                };
                PetscReal t = s;
                while (!gains(K.step(x, t))) t *= beta;
                BOOST_TEST(run.step[k + 1] == t);
                BOOST_TEST(apart(run.x[k + 1], K.step(x, t)) < rounding);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(default_safe_and_accelerated_steps_need_no_guess) {
    for (const Confined& K : {in_box(2.5), in_ball(2.5)}) {
        for (const Problem& problem : {K.problem, K.opaque()}) {
            check_never_rises(descend(K, problem, {}));
            check_never_rises(descend(K, problem, {.step_rule = StepRule::fixed}));
            check_never_rises(descend(K, problem, {.accelerate = true}));
        }
    }
}

BOOST_AUTO_TEST_CASE(lbfgs_finds_the_active_set_with_far_fewer_gradients) {
    const Confined K = in_box(2, 120, 0.95);
    const Record quasi_newton = descend(K, K.opaque(), {.method = Method::projected_lbfgs});
    check_never_rises(quasi_newton);
    for (PetscInt i = 0; i < K.bowl.n; ++i) {
        BOOST_TEST((std::abs(quasi_newton.x.back()[i]) == 0.95) ==
                   (std::abs(K.bowl.solution[i]) == 0.95));
    }
    const Result plain = solve(K.problem, random_vector(K.bowl.n, 5, -2, 2),
                               {.method = Method::projected_gradient,
                                .max_iterations = 5 * quasi_newton.result.evaluations.gradient,
                                .step_rule = StepRule::fixed});
    BOOST_TEST(ends_as(plain, Status::iteration_limit));
}

BOOST_AUTO_TEST_CASE(newton_and_lbfgs_keep_to_the_box_under_every_line_search) {
    const Confined K = in_box(2.2);
    for (const Method method : {Method::newton, Method::projected_lbfgs}) {
        for (const StepRule rule : {StepRule::automatic, StepRule::armijo, StepRule::optimal}) {
            for (const Problem& problem : {K.problem, K.opaque()}) {
                const Record run = descend(K, problem, {.method = method, .step_rule = rule});
                check_never_rises(run);
                if (method == Method::newton && rule != StepRule::optimal) {
                    BOOST_TEST(run.steps() <= 12U);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(the_users_direction_acts_on_the_free_variables) {
    const Confined K = in_box(2.5);
    // Projected as it is, this smoothed gradient would come to rest at a wrong point.
    const Owned<Mat> smoother = tridiagonal(n, -2.1, -1);
    const auto smoothed = [&](Vec, Vec g, Vec p) { return MatMult(smoother, g, p); };
    check_never_rises(descend(K, K.problem, {.direction = smoothed}));
}

BOOST_AUTO_TEST_CASE(fixed_variables_one_sided_bounds_and_a_curved_valley) {
    // With x_0 <= 0.5 the first pair rests at (0.5, 0.25); with x_2 = 2 the second at (2, 4).
    const Owned<Vec> lower = vector_of({-inf, -inf, 2, -inf, -5, 0});
    const Owned<Vec> upper = vector_of({0.5, inf, 2, inf, 1e20, 3});
    for (const Method method : {Method::projected_lbfgs, Method::newton}) {
        const Owned<Vec> x = rosenbrock_start(6);
        const Result result =
            solve({rosenbrock().objective(), {lower, upper}}, x, {.method = method});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(x, Values{0.5, 0.25, 2, 4, 1, 1}) < 1e-6);
        BOOST_TEST(distance(result.z, Values{1, 0, -2, 0, 0, 0}) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_linear_objective_ends_at_a_corner) {
    const Owned<Vec> b = vector_of({1, -2, 1e-3}), lower = constant(3, -4), upper = constant(3, 50);
    for (const Method method :
         {Method::projected_gradient, Method::projected_lbfgs, Method::newton}) {
        for (const StepRule rule : {StepRule::automatic, StepRule::optimal}) {
            const Owned<Vec> x = constant(3, 0);
            const Result result =
                solve({quadratic(nullptr, b), {lower, upper}}, x,
                      {.method = method, .max_iterations = 50, .step_rule = rule});
            BOOST_TEST(ends_as(result, Status::optimal));
            BOOST_TEST(distance(x, Values{-4, 50, -4}) == 0);
        }
    }
}
