#include <talweg/roots.hpp>

#include "descent/problems.hpp"

using namespace testing;
using namespace testing::descent;
namespace tt = boost::test_tools;

namespace {

PetscReal twice(PetscReal x) { return 2 * x; }
ScalarFunction square_minus(PetscReal a) {
    return [a](PetscReal x) { return x * x - a; };
}

constexpr PetscInt n = 40;

/// F(x) = Ax + phi(x) - b, with phi taken entry by entry and b made for a known root.
struct Semilinear {
    Semilinear(PetscReal coupling, const Scalar& phi, const Scalar& slope, const Values& root)
        : A(tridiagonal(n, 2 * coupling, -coupling)),
          J(tridiagonal(n, 1, 1)),
          b(constant(n, 0)),
          work(constant(n, 0)) {
        equations.value = [=, this](Vec x, Vec F) {
            check(VecCopy(x, work));
            for (PetscReal& entry : Writing(work)) entry = phi(entry);
            check(MatMultAdd(A, x, work, F));
            check(VecAXPY(F, -1, b));
        };
        equations.jacobian = {.matrix = J, .update = [=, this](Vec x, Mat matrix) {
                                  check(VecCopy(x, work));
                                  for (PetscReal& entry : Writing(work)) entry = slope(entry);
                                  check(MatCopy(A, matrix, SAME_NONZERO_PATTERN));
                                  check(MatDiagonalSet(matrix, work, ADD_VALUES));
                              }};
        const Owned<Vec> F = constant(n, 0);
        equations.value(vector_of(root), F);
        check(VecCopy(F, b));
    }

    Owned<Mat> A, J;
    Owned<Vec> b, work;
    Equations equations;
};

}  // namespace

BOOST_AUTO_TEST_CASE(herons_fractions_lead_to_the_root_of_two) {
    const Values fractions{3.0 / 2, 17.0 / 12, 577.0 / 408};
    Semilinear system(0, square_minus(0), twice, Values(n, std::sqrt(2.0)));
    for (PetscInt k = 1; k <= 3; ++k) {
        const ScalarResult result = find_root(square_minus(2), twice, 1, {.max_iterations = k});
        BOOST_TEST(result.x == fractions[k - 1], tt::tolerance(1e-15));
        BOOST_TEST((!result.converged && result.iterations == k));

        const Owned<Vec> x = constant(n, 1);
        BOOST_TEST(find_root(system.equations, x, {.max_iterations = k}).iterations == k);
        BOOST_TEST(distance(x, Values(n, fractions[k - 1])) < 1e-14);
    }
    for (const PetscReal start : {1.0, -1.0, -1e9}) {
        const ScalarResult result = find_root(square_minus(2), twice, start);
        BOOST_TEST(result.converged);
        BOOST_TEST(result.x == std::copysign(std::sqrt(2.0), start), tt::tolerance(1e-12));
    }
}

BOOST_AUTO_TEST_CASE(the_scale_of_an_equation_does_not_matter) {
    for (const PetscReal a : {2e-30, 2e30}) {
        const ScalarResult result = find_root(square_minus(a), twice, std::sqrt(a) * 3);
        BOOST_TEST(result.converged);
        BOOST_TEST(result.x == std::sqrt(a), tt::tolerance(1e-11));
    }
}

BOOST_AUTO_TEST_CASE(a_vanishing_derivative_nudges_the_point_or_is_named) {
    BOOST_TEST(find_root(square_minus(2), twice, 0).x == std::sqrt(2.0), tt::tolerance(1e-12));
    const ScalarResult flat =
        find_root([](PetscReal) { return 1; }, [](PetscReal) { return 0; }, 5);
    BOOST_TEST(!flat.converged);
    BOOST_TEST(contains(flat.message, "the derivative is 0"));
    const ScalarResult none = find_root(square_minus(-1), twice, 0.7);
    BOOST_TEST(!none.converged);
    BOOST_TEST(contains(none.message, "no root nearby"));

    Semilinear system(0, square_minus(0), twice, Values(n, 1));
    const RootResult singular = find_root(system.equations, constant(n, 0));
    BOOST_TEST(!singular.converged);
    BOOST_TEST(contains(singular.message, "singular"));
}

BOOST_AUTO_TEST_CASE(the_line_search_tames_overshoots_and_missing_values) {
    const auto arctan = [](PetscReal x) { return std::atan(x); };
    const auto slope = [](PetscReal x) { return 1 / (1 + x * x); };
    BOOST_TEST(std::abs(find_root(arctan, slope, 2).x) < 1e-12);
    BOOST_TEST(!find_root(arctan, slope, 2, {.line_search = false}).converged);

    const auto log = [](PetscReal x) { return std::log(x); };
    const auto inverse = [](PetscReal x) { return 1 / x; };
    BOOST_TEST(find_root(log, inverse, 10).x == 1, tt::tolerance(1e-12));
    BOOST_TEST(contains(find_root(log, inverse, -1).message, "no value at the start"));

    Semilinear system(0.01, log, inverse, Values(n, 1));
    const Owned<Vec> x = constant(n, 10);
    BOOST_TEST(find_root(system.equations, x).converged);
    BOOST_TEST(distance(x, Values(n, 1)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(a_distributed_system_with_and_without_its_jacobian) {
    const Values root = gathered(random_vector(n, 3));
    Semilinear system(
        1, [](PetscReal x) { return std::exp(x); }, [](PetscReal x) { return std::exp(x); }, root);
    for (const Equations& equations : {system.equations, Equations{system.equations.value}}) {
        const Owned<Vec> x = constant(n, 0);
        const RootResult result = find_root(equations, x);
        BOOST_TEST(result.converged, result.message);
        BOOST_TEST(result.iterations <= 7);
        BOOST_TEST(result.residual <= 1e-11);
        BOOST_TEST(distance(x, root) < 1e-11);
    }
}

BOOST_AUTO_TEST_CASE(bad_input_and_a_failure_on_one_rank_are_named) {
    const Owned<Vec> x = constant(n, 1);
    int calls = 0;
    const Equations failing{[&](Vec v, Vec F) {
        check(VecPointwiseMult(F, v, v));
        if (++calls == 5 && rank() == ranks() - 1) throw std::runtime_error("out of fuel");
    }};
    BOOST_TEST(contains(find_root(failing, x).message, "out of fuel"));
    BOOST_TEST(contains(error_of([&] { find_root({}, x); }), "value is missing"));
    const Owned<Mat> small = tridiagonal(n - 1, 2, -1);
    BOOST_TEST(contains(error_of([&] {
                            find_root({failing.value, {small}}, x);
                        }),
                        "laid out as x"));
    BOOST_TEST(
        contains(error_of([] { find_root(twice, twice, 1, {.tolerance = 0}); }), "tolerance"));
}

BOOST_AUTO_TEST_CASE(minimizing_in_one_variable) {
    const auto hyperbola = [](bool line_search) {
        return minimize_scalar(
            [](PetscReal x) { return std::hypot(1, x); },
            [](PetscReal x) { return x / std::hypot(1, x); },
            [](PetscReal x) { return std::pow(1 + x * x, -1.5); }, 2,
            {.max_iterations = line_search ? 10 : 2, .line_search = line_search});
    };
    BOOST_TEST(hyperbola(true).converged);
    BOOST_TEST(std::abs(hyperbola(true).x) < 1e-12);
    BOOST_TEST(hyperbola(false).x == 512, tt::tolerance(1e-12));  // x+ = -x^3

    // The cosine has a maximum at 0, which Newton's method for f' = 0 would settle for.
    for (const PetscReal start : {0.0, 0.1}) {
        const ScalarResult result = minimize_scalar(
            [](PetscReal x) { return std::cos(x); }, [](PetscReal x) { return -std::sin(x); },
            [](PetscReal x) { return -std::cos(x); }, start);
        BOOST_TEST(result.converged);
        BOOST_TEST(std::cos(result.x) == -1, tt::tolerance(1e-15));
    }
    const ScalarResult line = minimize_scalar(
        twice, [](PetscReal) { return 2; }, [](PetscReal) { return 0; }, 0);
    BOOST_TEST(contains(line.message, "unbounded"));
}
