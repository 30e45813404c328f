// L-BFGS in a box: its model, and its evaluations beside those of SciPy 1.10's L-BFGS-B.

#include <algorithm>

#include "descent/problems.hpp"
#include "methods/descent/compact_bfgs.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

/// B v, where B is the textbook's BFGS update of D^-1 by the pairs from `first` on, the oldest
/// last.
Values bfgs_times(const Values& diagonal, const Rows& pairs, Values v, std::size_t first = 0) {
    if (first == pairs.size()) {
        for (std::size_t i = 0; i < v.size(); ++i) v[i] /= diagonal[i];
        return v;
    }
    const Values &s = pairs[first], &y = pairs[first + 1];
    const Values Bs = bfgs_times(diagonal, pairs, s, first + 2);
    const Values Bv = bfgs_times(diagonal, pairs, v, first + 2);
    return plus(plus(Bv, -inner(Bs, v) / inner(Bs, s), Bs), inner(y, v) / inner(y, s), y);
}

/// The evaluations until the projected gradient has fallen by a factor of 1e6.
PetscInt evaluations_of(const Function& f, const Values& start, const Values& lower,
                        const Values& upper) {
    Values slopes;
    const auto evaluate = [&](Vec at, Vec out) {
        const Values x = gathered(at), g = f.gradient(x);
        PetscReal& slope = slopes.emplace_back(0);
        for (std::size_t i = 0; i < x.size(); ++i) {
            if (x[i] != (g[i] > 0 ? lower[i] : upper[i])) slope = std::max(slope, std::abs(g[i]));
        }
        assign(out, g);
        return f.value(x);
    };
    const Owned<Vec> low = vector_of(lower), high = vector_of(upper);
    const Result result = solve({{.value_and_gradient = evaluate}, {low, high}}, vector_of(start));
    BOOST_TEST(ends_as(result, Status::optimal));
    const auto small = [&](PetscReal slope) { return slope <= 1e-6 * slopes[0]; };
    return static_cast<PetscInt>(std::ranges::find_if(slopes, small) - slopes.begin()) + 1;
}

/// u.Ku/2 - load.u on the n by n inner nodes of the unit square, as in benchmarks/bounded_pdes.py.
Function membrane(int n, const Scalar& conductivity, const Scalar& load) {
    const PetscReal h = 1.0 / (n + 1);
    const auto gradient = [=](const Values& u) {
        const auto at = [&](int i, int j) {
            return std::min(i, j) < 0 || std::max(i, j) == n ? 0 : u[i * n + j];
        };
        Values g;
        for (int i = 0; i < n; ++i) {
            const PetscReal x = h * (i + 1), force = h * h * load(x), along = conductivity(x);
            const PetscReal left = conductivity(x - h / 2), right = conductivity(x + h / 2);
            for (int j = 0; j < n; ++j) {
                g.push_back(left * (at(i, j) - at(i - 1, j)) + right * (at(i, j) - at(i + 1, j)) +
                            along * (2 * at(i, j) - at(i, j - 1) - at(i, j + 1)) - force);
            }
        }
        return g;
    };
    const Values at_zero = gradient(Values(static_cast<std::size_t>(n) * n));
    return {[=](const Values& u) { return inner(u, plus(gradient(u), 1, at_zero)) / 2; }, gradient};
}

}  // namespace

// Two variables leave a rank without any.
BOOST_AUTO_TEST_CASE(the_step_minimizes_the_dense_bfgs_model_on_its_face) {
    using namespace internal;
    for (const PetscInt n : {2, 9, 900}) {
        const Bowl bowl(n, 2.5);
        const Owned<Vec> lower = constant(n, -1), upper = constant(n, 1), wish = constant(n, 0);
        Team team(PETSC_COMM_WORLD);
        Model model({bowl.opaque().objective, {lower, upper}}, wish, team);
        CompactBfgs hessian(model, 3);
        Face face(model, 3);
        const auto sample = [&](unsigned seed) {
            const Owned<Vec> x = random_vector(n, seed);
            return Sample{.x = x, .g = vector_of(bowl.gradient(gathered(x))), .riesz_g = {}};
        };
        for (unsigned k = 1; k <= 5; ++k) {
            const Sample from = sample(k), to = sample(k + 1);
            auto sums = compare(from, to, {.diagonal = hessian.diagonal()}).sums;
            team.reduce(sums);
            const Trial trial{.curvature = sums[Comparison::s_dot_y],
                              .scaled_s = sums[Comparison::scaled_s],
                              .scaled_y = sums[Comparison::scaled_y]};
            BOOST_TEST_REQUIRE(hessian.learn(from, to, trial, inf));

            // Every third variable is sent to a bound.
            const auto sent = [&](PetscInt i) { return i % 3 == 0 ? (k % 2 == 0 ? 3 : -3) : 0; };
            face.choose(to, hessian.diagonal(), tabulated(n, sent));
            team.reduce(face.products(hessian.pairs(), hessian.diagonal(), to.g));
            hessian.conjugate(face);
            const PetscReal slope = hessian.minimize_on(face, to.g, wish);

            Rows pairs;
            for (Vec column : hessian.pairs()) pairs.push_back(gathered(column));
            const auto x = gathered(to.x), g = gathered(to.g);
            auto p = gathered(wish);
            for (PetscInt i = 0; i < n; i += 3) p[i] = sent(i) / 3.0 - x[i];
            const auto force = plus(g, 1, bfgs_times(gathered(hessian.diagonal()), pairs, p));
            BOOST_TEST(std::abs(slope - inner(g, p)) < 1e-10 * n);
            for (PetscInt i = 0; i < n; ++i) BOOST_TEST((i % 3 == 0 || std::abs(force[i]) < 1e-10));
            if (k > 1) BOOST_TEST(std::abs(inner(pairs[0], pairs[3])) < 1e-10 * n);
        }
    }
}

BOOST_AUTO_TEST_CASE(torsion_takes_no_more_evaluations_than_scipy) {
    constexpr int n = 30;
    Values to_edge;
    for (int i = 1; i <= n; ++i) {
        for (int j = 1; j <= n; ++j)
            to_edge.push_back(std::min({i, j, n + 1 - i, n + 1 - j}) / (n + 1.0));
    }
    const Values zero(to_edge.size());
    for (const auto& [twist, scipy] : {std::pair(10.0, 45), std::pair(20.0, 27)}) {
        const Function f = membrane(
            n, [](PetscReal) { return 1; }, [c = twist](PetscReal) { return c; });
        BOOST_TEST(evaluations_of(f, zero, plus(zero, -1, to_edge), to_edge) <= scipy);
    }
}

// The film's stiffness varies 180-fold, which the diagonal must learn.
BOOST_AUTO_TEST_CASE(a_journal_bearing_takes_far_fewer_evaluations_than_scipy) {
    constexpr PetscReal offset = 0.7, turn = 2 * std::numbers::pi, scipy = 477;
    const Function f = membrane(
        30, [](PetscReal x) { return std::pow(1 + offset * std::cos(turn * x), 3); },
        [](PetscReal x) { return offset * std::sin(turn * x); });
    const Values zero(900);
    BOOST_TEST(evaluations_of(f, zero, zero, Values(900, inf)) <= 0.75 * scipy);
}

BOOST_AUTO_TEST_CASE(steps_shorter_than_one_reach_the_bounds) {
    const Bowl bowl(30, 4);
    const Owned<Vec> lower = constant(bowl.n, 0);
    const Result result =
        solve({bowl.opaque().objective, {lower}}, constant(bowl.n, 1), {.step = 0.5});
    BOOST_TEST(ends_as(result, Status::optimal));
    // Halving the error gains 8 digits in 27 steps. Halving the way to zero would take over 1,000.
    BOOST_TEST(result.iterations < 100);
}

BOOST_AUTO_TEST_CASE(a_search_leaves_the_bound_at_which_f_has_soared) {
    PetscInt on_the_wall = 0;
    const Function f{[&](const Values& x) {
                         on_the_wall += x[0] == 1e-9;
                         return 1e-6 / x[0] + x[0] + std::pow(x[1] - 1, 2) / 2;
                     },
                     [](const Values& x) {
                         return Values{1 - 1e-6 / (x[0] * x[0]), x[1] - 1};
                     }};
    const Owned<Vec> lower = vector_of({1e-9, -inf});
    const Result result =
        solve({f.objective(), {lower}}, vector_of({0.02, 2}), {.max_iterations = 1});
    BOOST_TEST(result.iterations == 1);
    BOOST_TEST(on_the_wall == 1);
}

// Hock and Schittkowski's problem 3. The first trial has all of the gain that x_1 can give.
BOOST_AUTO_TEST_CASE(a_search_does_not_creep_on_after_the_steep_variable_has_come_to_rest) {
    const Function f{[](const Values& x) { return x[1] + 1e-5 * std::pow(x[1] - x[0], 2); },
                     [](const Values& x) {
                         return Values{2e-5 * (x[0] - x[1]), 1 + 2e-5 * (x[1] - x[0])};
                     }};
    constexpr PetscInt scipy = 4;
    BOOST_TEST(evaluations_of(f, {10, 1}, {-inf, 0}, {inf, inf}) <= 2 * scipy);
}
