#include "descent/problems.hpp"
#include "line_search/spectrum.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = 30;
constexpr PetscReal rounding = 1e-13;

Options gradient(Options options) {
    options.method = Method::gradient;
    return options;
}

/// A sum of double wells, tilted and coupled: not convex.
Function wells() {
    return {[](const Values& x) {
                PetscReal f = 0;
                for (std::size_t i = 0; i < x.size(); ++i) {
                    f += std::pow(x[i] * x[i] - 1, 2) + 0.3 * x[i] * x[(i + 1) % x.size()];
                }
                return f;
            },
            [](const Values& x) {
                const std::size_t size = x.size();
                Values g(size);
                for (std::size_t i = 0; i < size; ++i) {
                    g[i] = 4 * x[i] * (x[i] * x[i] - 1) +
                           0.3 * (x[(i + 1) % size] + x[(i + size - 1) % size]);
                }
                return g;
            }};
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_fixed_step_contracts_at_the_proven_rate) {
    const Bowl bowl(n, 6);
    for (const PetscReal share : {0.5, 0.95}) {
        const PetscReal t = share * 2 * bowl.c / (bowl.C * bowl.C);
        const Record run(bowl.problem(), constant(n, 3), gradient({.step = t}));
        BOOST_TEST(ends_as(run.result, Status::optimal));
        const PetscReal factor = std::sqrt(1 - 2 * bowl.c * t + t * t * bowl.C * bowl.C);
        for (std::size_t k = 1; k <= run.steps(); ++k) {
            BOOST_TEST(apart(run.x[k], plus(run.x[k - 1], -t, bowl.gradient(run.x[k - 1]))) <
                       rounding);
            BOOST_TEST(apart(run.x[k], bowl.solution) <=
                       std::pow(factor, k) * apart(run.x[0], bowl.solution));
        }
    }
}

BOOST_AUTO_TEST_CASE(the_step_one_over_C_suits_a_function_that_is_merely_convex) {
    // x^4 / 4 has no curvature at its minimum, and at most C = 3 on [-1, 1].
    const Separable quartic(
        n, [](PetscReal x) { return std::pow(x, 4) / 4; }, [](PetscReal x) { return x * x * x; });
    const PetscReal C = 3;
    const Record run(quartic.problem, random_vector(n, 1),
                     gradient({.max_iterations = 60, .step = 1 / C}));
    BOOST_TEST(run.steps() == 60U);
    for (std::size_t k = 1; k <= run.steps(); ++k) {
        Values g = run.x[k - 1];
        for (PetscReal& entry : g) entry = std::pow(entry, 3);
        BOOST_TEST(run.f[k - 1] - run.f[k] >= inner(g, g) / (2 * C));
        BOOST_TEST(run.f[k] <= 2 * C * inner(run.x[0], run.x[0]) / static_cast<PetscReal>(k));
    }
}

BOOST_AUTO_TEST_CASE(the_constants_of_a_quadratic_are_estimated) {
    const Bowl bowl(300, 2.5);
    internal::Team team(PETSC_COMM_WORLD);
    const internal::Spectrum spectrum = internal::estimate_spectrum(bowl.A, team);
    BOOST_TEST((spectrum.largest <= bowl.C && spectrum.largest >= 0.99 * bowl.C));
    BOOST_TEST((spectrum.smallest >= bowl.c && spectrum.smallest <= 1.1 * bowl.c));
    BOOST_TEST(spectrum.condition() == bowl.C / bowl.c, boost::test_tools::tolerance(0.1));

    for (const Values& singular : {Values{0, 1, 2, 3, 4, 5}, Values{5, 0, 0.3}, Values{0, 5}}) {
        const PetscReal C = internal::estimate_spectrum(diagonal_matrix(singular), team).largest;
        BOOST_TEST((C >= 0.99 * 5 && C <= 1.01 * 5));
    }
    const internal::Spectrum two = internal::estimate_spectrum(diagonal_matrix({2, 8}), team);
    BOOST_TEST(two.condition() == 4, boost::test_tools::tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(a_fixed_step_of_no_given_size_is_one_over_C) {
    const Bowl bowl(n, 4);
    for (const Problem& problem : {bowl.problem(), bowl.opaque()}) {
        const Record run(problem, constant(n, 3), gradient({.step_rule = StepRule::fixed}));
        BOOST_TEST(ends_as(run.result, Status::optimal));
        BOOST_TEST(run.step[1] == 1 / bowl.C, boost::test_tools::tolerance(0.02));
        BOOST_TEST(run.step.back() == run.step[1]);
    }
}

BOOST_AUTO_TEST_CASE(that_step_shrinks_where_the_curvature_grows) {
    // The curvature is 0.03 at the start, and 1 at the minimum.
    const Separable hyperbola(
        n, [](PetscReal x) { return std::hypot(1, x); },
        [](PetscReal x) { return x / std::hypot(1, x); });
    const Record run(hyperbola.problem, constant(n, 3), gradient({.step_rule = StepRule::fixed}));
    BOOST_TEST(ends_as(run.result, Status::optimal));
    BOOST_TEST(run.step.back() <= 1);
}

BOOST_AUTO_TEST_CASE(a_schedule_is_followed_exactly) {
    const Bowl bowl(n, 4);
    // The first steps are too long, and f rises.
    const auto schedule = [](PetscInt k) { return 1 / static_cast<PetscReal>(k + 1); };
    const Record run(bowl.problem(), constant(n, 3), {.max_iterations = 40, .schedule = schedule});
    BOOST_TEST(run.steps() == 40U);
    for (PetscInt k = 0; k < 40; ++k) {
        BOOST_TEST(run.step[k + 1] == schedule(k));
        BOOST_TEST(apart(run.x[k + 1], plus(run.x[k], -schedule(k), bowl.gradient(run.x[k]))) <
                   rounding * length(run.x[k]));
    }
}

BOOST_AUTO_TEST_CASE(optimal_steps_zigzag_within_the_bound_of_kantorovich) {
    const Bowl bowl(n, 3);
    const PetscReal rate = std::pow((bowl.C - bowl.c) / (bowl.C + bowl.c), 2);
    for (const Problem& problem : {bowl.problem(), bowl.opaque()}) {
        const Record run(problem, constant(n, 3), gradient({.step_rule = StepRule::optimal}));
        BOOST_TEST(ends_as(run.result, Status::optimal));
        for (std::size_t k = 0; k < run.steps(); ++k) {
            const Values g = bowl.gradient(run.x[k]), next = bowl.gradient(run.x[k + 1]);
            BOOST_TEST(run.step[k + 1] == inner(g, g) / inner(g, bowl.times(g)),
                       boost::test_tools::tolerance(1e-6));
            BOOST_TEST(std::abs(inner(g, next)) <= 1e-6 * inner(g, g));
            BOOST_TEST(bowl.excess(run.x[k + 1]) <= rate * bowl.excess(run.x[k]));
        }
    }
}

BOOST_AUTO_TEST_CASE(optimal_steps_make_gradients_orthogonal_on_any_function) {
    const Function f = wells();
    const Record run({f.objective()}, random_vector(n, 2),
                     gradient({.step_rule = StepRule::optimal}));
    BOOST_TEST(ends_as(run.result, Status::optimal));
    for (std::size_t k = 0; k < run.steps(); ++k) {
        const Values g = f.gradient(run.x[k]);
        BOOST_TEST(std::abs(inner(g, f.gradient(run.x[k + 1]))) <= 1e-6 * inner(g, g));
    }
}

BOOST_AUTO_TEST_CASE(the_worst_start_attains_that_bound_and_a_round_bowl_takes_one_step) {
    const PetscReal kappa = 9;
    Values spectrum(n, 4), start(n, 0);
    spectrum.front() = 1;
    spectrum.back() = kappa;
    start.front() = kappa;
    start.back() = 1;
    const Options options = gradient({.max_iterations = 20, .step_rule = StepRule::optimal});
    const Record worst({quadratic(diagonal_matrix(spectrum), nullptr)}, vector_of(start), options);
    BOOST_TEST(worst.steps() == 20U);
    for (std::size_t k = 0; k < worst.steps(); ++k) {
        BOOST_TEST(worst.f[k + 1] / worst.f[k] == std::pow((kappa - 1) / (kappa + 1), 2),
                   boost::test_tools::tolerance(1e-10));
    }
    const Record round({quadratic(diagonal_matrix(Values(n, 7)), random_vector(n, 3))},
                       constant(n, 1), options);
    BOOST_TEST(ends_as(round.result, Status::optimal));
    BOOST_TEST(round.steps() == 1U);
}

BOOST_AUTO_TEST_CASE(armijo_takes_the_first_step_that_gains_enough) {
    const PetscReal s = 2, beta = 0.6, sigma = 0.3;
    const Options options = gradient(
        {.step_rule = StepRule::armijo, .step = s, .armijo_shrink = beta, .armijo_slope = sigma});
    const Bowl bowl(n, 4);
    for (const auto& [f, problem] : {std::pair{wells(), Problem{wells().objective()}},
                                     std::pair{bowl.function(), bowl.problem()}}) {
        const Record run(problem, random_vector(n, 2), options);
        BOOST_TEST(ends_as(run.result, Status::optimal));
        BOOST_TEST(length(f.gradient(run.x.back())) < 1e-6);
        for (std::size_t k = 0; k < run.steps(); ++k) {
            BOOST_TEST(run.f[k + 1] <= run.f[k] + rounding);
            const Values& x = run.x[k];
            const Values g = f.gradient(x);
            if (length(g) < 1e-4) continue;  // the test's own differences of f would be noise
            PetscReal t = s;
            while (f.value(x) - f.value(plus(x, -t, g)) < sigma * t * inner(g, g)) t *= beta;
            BOOST_TEST(run.step[k + 1] == t);
        }
    }
}

BOOST_AUTO_TEST_CASE(accelerated_iterations_grow_as_the_root_of_kappa) {
    const auto iterations = [](PetscReal kappa, bool accelerate) {
        Values spectrum(n);
        for (PetscInt i = 0; i < n; ++i) spectrum[i] = std::pow(kappa, i / (n - 1.0));
        const Result result = solve(
            {quadratic(diagonal_matrix(spectrum), constant(n, 1))}, constant(n, 0),
            gradient({.tolerance = 1e-6, .step_rule = StepRule::fixed, .accelerate = accelerate}));
        BOOST_TEST(ends_as(result, Status::optimal));
        return static_cast<PetscReal>(result.iterations);
    };
    BOOST_TEST(iterations(64, false) / iterations(16, false) == 4,
               boost::test_tools::tolerance(0.1));
    BOOST_TEST(iterations(1024, true) / iterations(64, true) == 4,
               boost::test_tools::tolerance(0.3));
    BOOST_TEST(iterations(64, true) < iterations(64, false) / 3);
}

BOOST_AUTO_TEST_CASE(the_users_direction_and_step_combine_with_any_rule) {
    Values spectrum(n);
    for (PetscInt i = 0; i < n; ++i) spectrum[i] = static_cast<PetscReal>(1 + i * i);
    const Owned<Mat> A = diagonal_matrix(spectrum);
    const Owned<Vec> b = random_vector(n, 4), scaling = vector_of(plus(Values(n), -1, spectrum));
    const auto newton = [&](Vec, Vec g, Vec p) { return VecPointwiseDivide(p, g, scaling); };
    const auto exact = [&](Vec, Vec g, Vec p) { return -dot(g, p) / dot(p, product(A, p)); };
    for (Options options :
         {Options{}, Options{.step = 1}, Options{.step_rule = StepRule::armijo},
          Options{.step_rule = StepRule::optimal}, Options{.line_search = exact}}) {
        options.direction = newton;
        const Result result = solve({quadratic(A, b)}, constant(n, 1), options);
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(result.iterations == 1);
    }
    const Record own({quadratic(A, b)}, constant(n, 1),
                     {.max_iterations = 5, .line_search = exact});
    const Record ours({quadratic(A, b)}, constant(n, 1),
                      gradient({.max_iterations = 5, .step_rule = StepRule::optimal}));
    BOOST_TEST(apart(own.x.back(), ours.x.back()) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_direction_that_fails_the_angle_test_gives_way_to_the_gradient) {
    const Bowl bowl(n, 4);
    // -g turned in the plane of each pair of variables, so that the cosine is 0.6.
    const auto turned = [](Vec, Vec gradient, Vec p) {
        const Values g = gathered(gradient);
        Values direction(n);
        for (PetscInt i = 0; i < n; ++i)
            direction[i] = -0.6 * g[i] + (i % 2 ? 0.8 : -0.8) * g[i ^ 1];
        assign(p, direction);
    };
    const auto after_one_step = [&](PetscReal min_cosine,
                                    const decltype(Options::direction)& rule) {
        const Options options{
            .max_iterations = 1, .step = 0.1, .min_cosine = min_cosine, .direction = rule};
        return Record(bowl.problem(), constant(n, 3), gradient(options)).x.back();
    };
    const Values plain = after_one_step(0, {});
    BOOST_TEST(apart(after_one_step(0.59, turned), plain) > 0.1);
    BOOST_TEST(apart(after_one_step(0.61, turned), plain) == 0);
    BOOST_TEST(apart(after_one_step(0, [](Vec, Vec g, Vec p) { return VecCopy(g, p); }), plain) ==
               0);
    BOOST_TEST(apart(after_one_step(0, [](Vec, Vec, Vec p) { return VecSet(p, inf); }), plain) ==
               0);
}

BOOST_AUTO_TEST_CASE(a_small_step_alone_is_stalled) {
    const Bowl bowl(n, 4);
    const Result result =
        solve(bowl.problem(), constant(n, 3), gradient({.step_tolerance = 1e-3, .step = 1e-6}));
    BOOST_TEST(ends_as(result, Status::stalled));
    BOOST_TEST(result.iterations == 1);
}
