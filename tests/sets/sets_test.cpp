#include <algorithm>

#include "descent/problems.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

constexpr PetscInt n = 12;

/// A set, with how far a point is outside it by its definition alone.
struct Known {
    std::string name;
    ConvexSet set;
    std::function<PetscReal(const Values&)> outside;
    bool bounded;
    PetscReal accuracy = 1e-11;
    unsigned samples = 8;
};

Values random_values(unsigned seed, PetscReal size = 1) {
    return gathered(random_vector(n, seed, -size, size));
}

Values projected(const ConvexSet& set, const Values& x) {
    const Owned<Vec> point = vector_of(x);
    set.project(point);
    return gathered(point);
}

Values lowest_point(const ConvexSet& set, const Values& g) {
    const Owned<Vec> slope = vector_of(g), v = vector_of(g);
    set.minimize_linear(slope, v);
    return gathered(v);
}

PetscReal sum_of(const Values& x) { return inner(x, Values(x.size(), 1)); }
PetscReal least(const Values& x) { return std::ranges::min(x); }
PetscReal most(const Values& x) { return std::ranges::max(x); }

std::vector<Known> round_sets() {
    const Values c = random_values(1), axes = gathered(random_vector(n, 2, 0.05, 3));
    const Owned<Vec> center = vector_of(c);
    const Bowl bowl(n, 2.1);
    return {
        {"ball", sets::ball(1.5, center), [=](auto x) { return apart(x, c) - 1.5; }, true},
        {"point", sets::ball(0), [](auto x) { return length(x); }, true},
        {"aligned ellipsoid", sets::ellipsoid(vector_of(axes), center),
         [=](auto x) {
             for (PetscInt i = 0; i < n; ++i) x[i] = (x[i] - c[i]) / axes[i];
             return length(x) - 1;
         },
         true},
        {"ellipsoid", sets::ellipsoid(bowl.A, center),
         [=](auto x) { return inner(plus(x, -1, c), bowl.times(plus(x, -1, c))) - 1; }, true, 1e-11,
         3},
        {"ball and orthant", sets::intersection({sets::ball(1), sets::nonnegative(center)}),
         [](auto x) { return std::max(length(x) - 1, -least(x)); }, false, 1e-11, 3},
    };
}

std::vector<Known> flat_sets() {
    const Values c = random_values(1), a = random_values(3), d = random_values(4);
    const Owned<Vec> ones = constant(n, 1), normal = vector_of(a);
    const auto l1_norm = [=](Values x) {
        for (PetscInt i = 0; i < n; ++i) x[i] = std::abs(x[i] - c[i]);
        return sum_of(x);
    };
    const Owned<Mat> redundant = matrix_of({a, d, plus(a, 1, d)}), two_rows = matrix_of({a, d});
    const auto above_rows = [=](const Values& x) { return std::max(inner(a, x), inner(d, x)) - 1; };
    return {
        {"box", sets::box(constant(n, -0.5), ones),
         [](auto x) { return std::max(-0.5 - least(x), most(x) - 1); }, true},
        {"open box", sets::box(constant(n, -inf), ones), [](auto x) { return most(x) - 1; }, false},
        {"orthant", sets::nonnegative(ones), [](auto x) { return -least(x); }, false},
        {"half-space", sets::half_space(normal, -1), [=](auto x) { return inner(a, x) + 1; },
         false},
        {"hyperplane", sets::hyperplane(normal, 2),
         [=](auto x) { return std::abs(inner(a, x) - 2); }, false},
        {"affine", sets::affine(redundant, vector_of({1, 2, 3})),
         [=](auto x) { return std::hypot(inner(a, x) - 1, inner(d, x) - 2); }, false},
        {"simplex", sets::simplex(2),
         [](auto x) { return std::max(std::abs(sum_of(x) - 2), -least(x)); }, true},
        {"l1 ball", sets::l1_ball(8, vector_of(c)), [=](auto x) { return l1_norm(x) - 8; }, true},
        {"polytope",
         sets::polyhedron(linear_inequalities(two_rows, nullptr, constant(2, 1)),
                          {constant(n, -1), ones}),
         [=](auto x) {
             return std::max({above_rows(x), most(x) - 1, -1 - least(x)});
         },
         true, 1e-6, 2},
        {"cone", sets::polyhedron(linear_inequalities(two_rows, nullptr, constant(2, 1))),
         above_rows, false, 1e-6, 2},
    };
}

void check_properties(const Known& known) {
    BOOST_TEST_INFO_SCOPE(known.name);
    const PetscReal eps = known.accuracy;
    Rows points, images;
    for (unsigned k = 0; k < known.samples; ++k) {
        points.push_back(random_values(10 + k, k % 2 == 0 ? 4 : 0.3));
        images.push_back(projected(known.set, points.back()));
    }
    BOOST_TEST(static_cast<bool>(known.set.minimize_linear) == known.bounded);
    for (unsigned k = 0; k < known.samples; ++k) {
        const Values &x = points[k], &Px = images[k];
        const Values v = known.bounded ? lowest_point(known.set, x) : Px;
        BOOST_TEST(known.outside(Px) <= eps);
        // A point inside stays, and one outside goes no further than the boundary.
        BOOST_TEST((known.outside(x) < 0 ? apart(Px, x) : -known.outside(Px)) <= 10 * eps);
        BOOST_TEST(known.outside(v) <= eps);
        BOOST_TEST(apart(projected(known.set, Px), Px) <= 10 * eps);
        BOOST_TEST(inner(plus(x, -1, Px), plus(v, -1, Px)) <= 10 * eps);
        for (unsigned l = 0; l < known.samples; ++l) {
            BOOST_TEST(inner(plus(x, -1, Px), plus(images[l], -1, Px)) <= 10 * eps);
            BOOST_TEST(apart(Px, images[l]) <= apart(x, points[l]) + eps);
        }
        if (!known.bounded) continue;
        // Each operation proves the other: v minimizes x.v exactly if it is the projection of
        // v - x, and Px is the projection exactly if it minimizes (Px - x).v.
        const Values normal = plus(Px, -1, x);
        BOOST_TEST(apart(projected(known.set, plus(v, -1, x)), v) <= 10 * eps);
        BOOST_TEST(inner(normal, plus(Px, -1, lowest_point(known.set, normal))) <= 10 * eps);
    }
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_set_projects_and_minimizes) {
    for (const Known& known : round_sets()) check_properties(known);
    for (const Known& known : flat_sets()) check_properties(known);
}

BOOST_AUTO_TEST_CASE(sets_work_with_more_ranks_than_variables) {
    const Owned<Vec> ones = constant(2, 1);
    BOOST_TEST(apart(projected(sets::simplex(), {0.9, 0.5}), {0.7, 0.3}) < 1e-15);
    BOOST_TEST(apart(projected(sets::l1_ball(1), {-3, 0.5}), {-1, 0}) < 1e-15);
    BOOST_TEST(apart(projected(sets::ball(5), {6, 8}), {3, 4}) < 1e-15);
    BOOST_TEST(apart(projected(sets::hyperplane(ones, 0), {3, 1}), {1, -1}) < 1e-15);
    BOOST_TEST(apart(projected(sets::half_space(ones, 0), {3, 1}), {1, -1}) < 1e-15);
    BOOST_TEST(projected(sets::half_space(ones, 0), {-3, 1}) == Values({-3, 1}));
    BOOST_TEST(apart(projected(sets::affine(matrix_of({{1, 1}}), constant(1, 0)), {3, 1}),
                     {1, -1}) < 1e-15);
    BOOST_TEST(apart(projected(sets::ellipsoid(diagonal_matrix({0.25, 1})), {7, 0}), {2, 0}) <
               1e-13);
    BOOST_TEST(apart(lowest_point(sets::ellipsoid(vector_of({2, 1})), {0, 3}), {0, -1}) < 1e-15);
    BOOST_TEST(lowest_point(sets::simplex(), {2, 2}) == Values({1, 0}));
    BOOST_TEST(lowest_point(sets::l1_ball(2), {1, 3}) == Values({0, -2}));
    BOOST_TEST(lowest_point(sets::ball(2), {0, 0}) == Values({0, 0}));
}

BOOST_AUTO_TEST_CASE(the_simplex_copes_with_ties_far_points_and_its_history) {
    const ConvexSet simplex = sets::simplex();
    BOOST_TEST(projected(simplex, {7, 7, 7, 7}) == Values(4, 0.25));
    BOOST_TEST(apart(projected(simplex, {1e30, -1e30, 1e30, 0}), {0.5, 0, 0.5, 0}) < 1e-12);
    BOOST_TEST(apart(projected(sets::l1_ball(1), {-1e18, 1, 0}), {-1, 0, 0}) < 1e-12);
    BOOST_TEST(projected(sets::simplex(0), {1, 2, 3}) == Values(3, 0));
    BOOST_TEST(std::isnan(projected(simplex, {1, std::nan(""), 0})[1]));
    for (unsigned seed = 0; seed < 5; ++seed) {
        const Values x = random_values(seed);
        BOOST_TEST(projected(simplex, x) == projected(sets::simplex(), x));
    }
}

BOOST_AUTO_TEST_CASE(three_descriptions_of_the_simplex_agree) {
    const Owned<Vec> ones = constant(n, 1), zeros = constant(n, 0);
    const Values x = random_values(5), nearest = projected(sets::simplex(), x);
    const ConvexSet cut = sets::intersection({sets::hyperplane(ones, 1), sets::nonnegative(ones)});
    const ConvexSet polytope =
        sets::polyhedron(linear_equalities(matrix_of({Values(n, 1)}), constant(1, 1)), {zeros});
    BOOST_TEST(apart(projected(cut, x), nearest) < 1e-12);
    BOOST_TEST(apart(projected(polytope, x), nearest) < 1e-9);
    BOOST_TEST(apart(lowest_point(polytope, x), lowest_point(sets::simplex(), x)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_set_follows_changes_of_its_data) {
    const Owned<Mat> A = matrix_of({{1, 1}});
    const Owned<Vec> b = constant(1, 0);
    const ConvexSet line = sets::affine(A, b);
    BOOST_TEST(apart(projected(line, {1, 1}), {0, 0}) < 1e-15);
    assign(A, {{0, 2}});
    assign(b, {6});
    BOOST_TEST(apart(projected(line, {1, 1}), {1, 3}) < 1e-15);
}

BOOST_AUTO_TEST_CASE(bad_data_are_refused_by_name) {
    const Owned<Vec> ones = constant(4, 1), spoilt = vector_of({0, 0, 0, std::nan("")});
    const Owned<Vec> gap = vector_of({1, 1, 0, 1}), apart_sides = vector_of({0, 1});
    const Owned<Mat> twice = matrix_of({{1, 1}, {1, 1}});
    const auto refused = [](const std::string& words, const std::function<void()>& action) {
        BOOST_TEST(contains(error_of(action), words));
    };
    refused("radius is -1", [] { sets::ball(-1); });
    refused("radius is inf", [] { sets::l1_ball(inf); });
    refused("total is -2", [] { sets::simplex(-2); });
    refused("center holds NaN at index 3", [&] { sets::ball(1, spoilt); });
    refused("at index 2", [&] { sets::box(ones, gap); });
    refused("normal is zero", [] { sets::half_space(constant(4, 0), 1); });
    refused("normal is null", [] { sets::hyperplane(nullptr, 1); });
    refused("holds 0 at index 2", [&] { sets::ellipsoid(gap); });
    refused("symmetric", [] { sets::ellipsoid(matrix_of({{1, 1}, {0, 1}})); });
    refused("positive definite", [] {
        lowest_point(sets::ellipsoid(matrix_of({{1, 2}, {2, 1}})), {1, -1});
    });
    refused("has 4 entries, but a column of its matrix has 2", [&] { sets::affine(twice, ones); });
    refused("contradict", [&] { projected(sets::affine(twice, apart_sides), {3, 4}); });
    refused("empty", [&] { sets::polyhedron(linear_equalities(twice, apart_sides)); });
    refused("has 4 entries, but x has 2", [&] { projected(sets::ball(1, ones), {3, 4}); });
    refused("no parts", [] { sets::intersection({}); });
    refused("part 1", [] { sets::intersection({sets::ball(1), {}}); });
    refused("no point in common", [&] {
        projected(sets::intersection({sets::ball(1), sets::hyperplane(ones, 9)}), {1, 0, 0, 0});
    });
    refused("last rank", [] {
        const ConvexSet failing{.project = [](Vec) {
            if (rank() == ranks() - 1) throw std::runtime_error("last rank");
        }};
        projected(sets::intersection({failing, sets::ball(1)}), {1, 2, 3});
    });
}
