// With the inner product of the function space, iteration counts do not depend on the mesh.

#include <algorithm>

#include "descent/problems.hpp"

using namespace testing;
using namespace testing::descent;

namespace {

/// The integral of a u^2/2 + u^4/4 - d u over (0, 1), by the trapezoidal rule on the nodes (i/n)^3.
/// Its Hessian is known by differences only.
struct GradedMesh {
    explicit GradedMesh(PetscInt cells) : n(cells + 1), weights(n), a(n), d(n) {
        const auto node = [&](PetscInt i) {
            return std::pow(static_cast<PetscReal>(i) / cells, 3);
        };
        Rows mass(n, Values(n));
        for (PetscInt i = 0; i < cells; ++i) {
            const PetscReal h = node(i + 1) - node(i);
            for (const PetscInt j : {i, i + 1}) {
                weights[j] += h / 2;
                mass[j][j] += h / 3;
            }
            mass[i][i + 1] = mass[i + 1][i] = h / 6;
        }
        for (PetscInt i = 0; i < n; ++i) {
            a[i] = 1 + 3 * node(i);
            d[i] = 5 * std::cos(5 * node(i));
        }
        consistent = matrix_of(mass);
        lumped = vector_of(weights);
        first = internal::first_index(lumped);
    }

    [[nodiscard]] Problem problem(const InnerProduct& inner_product) const {
        const auto evaluate = [this](Vec x, Vec gradient) {
            const Reading u(x);
            const Writing g(gradient);
            PetscReal f = 0;
            for (std::size_t k = 0, i = first; k < u.size(); ++k, ++i) {
                f += weights[i] * u[k] * (a[i] * u[k] / 2 + std::pow(u[k], 3) / 4 - d[i]);
                g[k] = weights[i] * (a[i] * u[k] + std::pow(u[k], 3) - d[i]);
            }
            return total(f);
        };
        return {.objective = {.value_and_gradient = evaluate}, .inner_product = inner_product};
    }
    [[nodiscard]] InnerProduct by_matrix() const { return {.matrix = consistent}; }
    [[nodiscard]] InnerProduct by_riesz_map() const {
        return {.riesz_map = [this](Vec g, Vec p) { return VecPointwiseDivide(p, g, lumped); }};
    }
    /// The largest error of the optimality condition at any node, however small its cell.
    [[nodiscard]] PetscReal error(Vec x, PetscReal ceiling) const {
        const Values u = gathered(x);
        PetscReal largest = 0;
        for (PetscInt i = 0; i < n; ++i) {
            const PetscReal slope = a[i] * u[i] + std::pow(u[i], 3) - d[i];
            largest = internal::larger(largest, std::abs(u[i] - std::min(u[i] - slope, ceiling)));
        }
        return largest;
    }

    PetscInt n;
    PetscInt first = 0;
    Values weights, a, d;
    Owned<Mat> consistent;
    Owned<Vec> lumped;
};

struct Counts {
    Values iterations, linear;
};

/// On a mesh and three refinements of it.
Counts refine(const Options& options, InnerProduct (GradedMesh::*inner_product)() const,
              PetscReal ceiling = inf) {
    Counts counts;
    for (const PetscInt cells : {32, 64, 128, 256}) {
        const GradedMesh mesh(cells);
        const Owned<Vec> x = constant(mesh.n, 0), upper = constant(mesh.n, ceiling);
        Problem problem = mesh.problem(inner_product ? (mesh.*inner_product)() : InnerProduct{});
        problem.bounds.upper = upper;
        const Result result = solve(problem, x, options);
        BOOST_TEST(ends_as(result, Status::optimal));
        if (inner_product) BOOST_TEST(mesh.error(x, ceiling) < 1e-3);
        counts.iterations.push_back(result.iterations);
        counts.linear.push_back(result.linear_iterations);
    }
    BOOST_TEST_MESSAGE(to_string(options.method)
                       << ": " << counts.iterations[0] << " to " << counts.iterations[3]
                       << " iterations, with " << counts.linear[0] << " to " << counts.linear[3]);
    return counts;
}

void check_steady(const Values& counts) {
    BOOST_TEST(std::ranges::max(counts) <= 1.2 * std::ranges::min(counts));
}

}  // namespace

BOOST_AUTO_TEST_CASE(lbfgs_counts_stay_where_euclidean_ones_grow) {
    const Options lbfgs{.method = Method::lbfgs};
    check_steady(refine(lbfgs, &GradedMesh::by_matrix).iterations);
    check_steady(refine(lbfgs, &GradedMesh::by_riesz_map).iterations);
    const Values euclidean = refine(lbfgs, nullptr).iterations;
    BOOST_TEST(euclidean.back() > 2 * euclidean.front());
}

BOOST_AUTO_TEST_CASE(newton_and_its_krylov_counts_stay_where_euclidean_ones_grow) {
    const Options newton{.method = Method::newton};
    for (const auto inner_product : {&GradedMesh::by_matrix, &GradedMesh::by_riesz_map}) {
        const Counts counts = refine(newton, inner_product);
        check_steady(counts.iterations);
        check_steady(counts.linear);
    }
    const Values euclidean = refine(newton, nullptr).linear;
    BOOST_TEST(euclidean.back() > 2 * euclidean.front());
}

BOOST_AUTO_TEST_CASE(counts_stay_with_bounds_too) {
    for (const Method method : {Method::projected_lbfgs, Method::newton}) {
        check_steady(refine({.method = method}, &GradedMesh::by_riesz_map, 1).iterations);
    }
    check_steady(refine({.method = Method::projected_gradient, .step_rule = StepRule::fixed},
                        &GradedMesh::by_riesz_map, 1)
                     .iterations);
}

BOOST_AUTO_TEST_CASE(a_mass_matrix_that_couples_free_and_bound_variables_finds_the_same_point) {
    const GradedMesh mesh(32);
    const Owned<Vec> upper = constant(mesh.n, 1);
    Problem problem = mesh.problem(mesh.by_matrix());
    problem.bounds.upper = upper;
    for (const Method method :
         {Method::projected_gradient, Method::projected_lbfgs, Method::newton}) {
        const Owned<Vec> x = constant(mesh.n, 0);
        const Result result = solve(problem, x, {.method = method, .max_iterations = 100});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(mesh.error(x, 1) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(the_gradient_step_is_the_riesz_representative) {
    const Bowl bowl(30, 2.05);
    Problem problem = bowl.problem();
    problem.inner_product.matrix = bowl.A;
    const Result result = solve(problem, constant(30, 3), {.method = Method::gradient, .step = 1});
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.iterations == 1);
}

// In the inner product of its own Hessian, the gradient is Newton's step.
BOOST_AUTO_TEST_CASE(a_product_with_derivatives_takes_few_iterations_on_a_fine_mesh) {
    constexpr PetscInt n = 3000;
    const Owned<Mat> stiffness = tridiagonal(n, 2.001, -1);
    const Owned<Vec> answer = random_vector(n, 1), slope = constant(n, 0), x = constant(n, 0);
    check(MatMult(stiffness, answer, slope));
    check(VecScale(slope, -1));
    const Flags few("-talweg_riesz_ksp_max_it 30");
    const talweg::Problem problem{.objective = talweg::quadratic(stiffness, slope),
                                  .inner_product = {stiffness}};
    BOOST_TEST(ends_as(talweg::solve(problem, x, {.method = talweg::Method::lbfgs}),
                       talweg::Status::optimal));
    BOOST_TEST(distance(x, answer) < 1e-6);
}
