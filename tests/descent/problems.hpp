#pragma once

#include <cmath>
#include <numbers>

#include "petsc/team.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

// Problems whose constants and solutions are known, and a record of a run.

namespace testing::descent {

using namespace talweg;
using internal::dot;
using internal::norm;
using internal::Reading;
using internal::Writing;

inline PetscReal total(PetscReal share) { return internal::Team(PETSC_COMM_WORLD).sum(share); }

inline Owned<Vec> product(Mat A, Vec x) {
    Owned<Vec> result = internal::filled_like(x);
    check(MatMult(A, x, result));
    return result;
}

// Theorems are checked on gathered copies, which costs no messages.
inline PetscReal inner(const Values& u, const Values& v) {
    PetscReal sum = 0;
    for (std::size_t i = 0; i < u.size(); ++i) sum += u[i] * v[i];
    return sum;
}
inline PetscReal length(const Values& v) { return std::sqrt(inner(v, v)); }
/// u + t v
inline Values plus(Values u, PetscReal t, const Values& v) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] += t * v[i];
    return u;
}
inline PetscReal apart(const Values& u, const Values& v) { return length(plus(u, -1, v)); }

/// A function of whole vectors, which every rank evaluates alike.
struct Function {
    std::function<PetscReal(const Values&)> value;
    std::function<Values(const Values&)> gradient;

    [[nodiscard]] Objective objective() const {
        return {.value = [f = value](Vec x) { return f(gathered(x)); },
                .gradient = [g = gradient](Vec x, Vec out) { assign(out, g(gathered(x))); }};
    }
};

/// x.Ax/2 + b.x with A = tridiag(-1, diagonal, -1), and b made for a chosen minimizer.
struct Bowl {
    Bowl(PetscInt size, PetscReal diagonal_entry)
        : n(size),
          diagonal(diagonal_entry),
          c(diagonal - 2 * std::cos(std::numbers::pi / static_cast<PetscReal>(n + 1))),
          C(2 * diagonal - c),
          A(tridiagonal(n, diagonal, -1)),
          solution(gathered(random_vector(n, 7))),
          linear(plus(Values(n), -1, times(solution))),
          b(vector_of(linear)) {}

    [[nodiscard]] Values times(const Values& x) const {
        Values result(n);
        for (PetscInt i = 0; i < n; ++i) {
            result[i] = diagonal * x[i] - (i > 0 ? x[i - 1] : 0) - (i + 1 < n ? x[i + 1] : 0);
        }
        return result;
    }
    [[nodiscard]] Values gradient(const Values& x) const { return plus(times(x), 1, linear); }
    [[nodiscard]] PetscReal value(const Values& x) const {
        return inner(x, times(x)) / 2 + inner(x, linear);
    }
    /// f - f*, free of cancellation.
    [[nodiscard]] PetscReal excess(const Values& x) const {
        const Values error = plus(x, -1, solution);
        return inner(error, times(error)) / 2;
    }
    [[nodiscard]] Function function() const {
        return {[this](const Values& x) { return value(x); },
                [this](const Values& x) { return gradient(x); }};
    }
    [[nodiscard]] Problem problem() const { return {.objective = quadratic(A, b)}; }
    /// The same behind callbacks.
    [[nodiscard]] Problem opaque() const { return {.objective = function().objective()}; }

    PetscInt n;
    PetscReal diagonal, c, C;
    Owned<Mat> A;
    Values solution, linear;
    Owned<Vec> b;
};

using Scalar = std::function<PetscReal(PetscReal)>;

/// The sum of term(x_i). With `curvature` it has a Hessian.
struct Separable {
    Separable(PetscInt n, const Scalar& term, const Scalar& slope, const Scalar& curvature = {})
        : hessian(diagonal_matrix(Values(n, 1))) {
        problem.objective.value = [=](Vec x) {
            PetscReal sum = 0;
            for (const PetscReal entry : Reading(x)) sum += term(entry);
            return total(sum);
        };
        problem.objective.gradient = [=](Vec x, Vec g) {
            check(VecCopy(x, g));
            for (PetscReal& entry : Writing(g)) entry = slope(entry);
        };
        if (!curvature) return;
        problem.hessian = {.matrix = hessian, .update = [=](Vec x, PetscReal weight, Vec, Mat H) {
                               const Owned<Vec> diagonal = internal::copy_of(x);
                               for (PetscReal& d : Writing(diagonal)) d = weight * curvature(d);
                               check(MatDiagonalSet(H, diagonal, INSERT_VALUES));
                           }};
    }

    Owned<Mat> hessian;
    Problem problem;
};

/// Rosenbrock's valley in each pair of variables, plus a constant. Its minimizer is all ones.
inline Function rosenbrock(PetscReal offset = 0) {
    return {[=](const Values& x) {
                PetscReal f = offset;
                for (std::size_t i = 0; i + 1 < x.size(); i += 2) {
                    f += 100 * std::pow(x[i + 1] - x[i] * x[i], 2) + std::pow(1 - x[i], 2);
                }
                return f;
            },
            [](const Values& x) {
                Values g(x.size());
                for (std::size_t i = 0; i + 1 < x.size(); i += 2) {
                    g[i + 1] = 200 * (x[i + 1] - x[i] * x[i]);
                    g[i] = -2 * x[i] * g[i + 1] - 2 * (1 - x[i]);
                }
                return g;
            }};
}

inline Owned<Vec> rosenbrock_start(PetscInt n) {
    return tabulated(n, [](PetscInt i) { return i % 2 == 0 ? -1.2 : 1; });
}

/// A solve, with every iterate.
struct Record {
    Record(const Problem& problem, Vec start, Options options) {
        options.on_iterate = [this](const Iterate& iterate) {
            x.push_back(gathered(iterate.x));
            f.push_back(iterate.objective);
            step.push_back(iterate.step);
            return Decision::proceed;
        };
        result = solve(problem, internal::copy_of(start), options);
    }

    [[nodiscard]] std::size_t steps() const { return x.size() - 1; }

    Rows x;
    Values f, step;
    Result result;
};

}  // namespace testing::descent
