#pragma once

#include "descent/problems.hpp"

// Constrained problems that are built around a chosen solution and its multipliers.

namespace testing::constrained {

using namespace descent;

inline Values times(const Rows& matrix, const Values& x) {
    Values result;
    for (const Values& row : matrix) result.push_back(inner(row, x));
    return result;
}

/// Gives a bowl the linear term that makes `gradient` its gradient at its `solution`.
inline void tilt(Bowl& bowl, const Values& gradient) {
    bowl.linear = plus(gradient, -1, bowl.times(bowl.solution));
    assign(bowl.b, bowl.linear);
}

/// A bowl under rows on disjoint pairs of variables, so that J J^T = 2 I. In turn they are
/// equalities, active upper sides, active lower sides of a range, and slack.
struct BowlUnderRows : Bowl {
    explicit BowlUnderRows(PetscInt size = 24) : Bowl(size, 3), entries(n / 2, Values(n)) {
        Values low, high, force(n);
        for (PetscInt j = 0; j < n / 2; ++j) {
            entries[j][j] = entries[j][n - 1 - j] = 1;
            const PetscReal value = inner(entries[j], solution);
            const std::size_t kind = j % 4;
            low.push_back(value + Values{0, -inf, 0, -1}[kind]);
            high.push_back(value + Values{0, 0, 2, inf}[kind]);
            y.push_back(Values{j % 8 == 0 ? 1.0 : -2.0, 1.5, -0.5, 0}[kind]);
            force = plus(force, -y[j], entries[j]);
        }
        tilt(*this, force);
        J = matrix_of(entries);
        lower = vector_of(low);
        upper = vector_of(high);
    }

    [[nodiscard]] Problem problem() const {
        return {.objective = quadratic(A, b), .constraints = linear_inequalities(J, lower, upper)};
    }
    [[nodiscard]] PetscInt sides() const { return n / 2; }

    Rows entries;
    Values y;
    Owned<Mat> J;
    Owned<Vec> lower, upper;
};

/// A bowl whose least point in the ball |x| <= radius lies on the surface.
struct BowlInBall : Bowl {
    /// Of the row |x|^2 / 2 <= radius^2 / 2.
    static constexpr PetscReal y = 4;

    explicit BowlInBall(PetscInt size = 24)
        : Bowl(size, 3),
          radius(length(solution)),
          J(matrix_of({Values(n, 1)})),
          H(tridiagonal(n, diagonal, -1)),
          side(constant(1, radius * radius / 2)) {
        tilt(*this, plus(Values(n), -y, solution));
    }

    [[nodiscard]] Problem as_set() const {
        Problem result = problem();
        result.set = sets::ball(radius);
        return result;
    }
    [[nodiscard]] Problem as_row() const {
        Problem result = problem();
        result.constraints.value = [](Vec x, Vec out) { assign(out, {dot(x, x) / 2}); };
        result.constraints.jacobian = {J, [](Vec x, Mat out) { assign(out, {gathered(x)}); }};
        result.constraints.upper = side;
        result.hessian = {H, [this](Vec, PetscReal weight, Vec multiplier, Mat out) {
                              check(MatCopy(A, out, SAME_NONZERO_PATTERN));
                              check(MatScale(out, weight));
                              check(MatShift(out, gathered(multiplier)[0]));
                          }};
        return result;
    }

    PetscReal radius;
    Owned<Mat> J, H;
    Owned<Vec> side;
};

/// Minimize -x_0 - ... - x_(n-1) subject to x >= 0 and x_i + x_(i+1) <= 1 around a ring. For an odd
/// n the one solution is all halves, and so are the multipliers.
struct RingProgram {
    explicit RingProgram(PetscInt size = 9)
        : n(size), cost(constant(n, -1)), zeros(constant(n, 0)), ones(constant(n, 1)) {
        Rows entries(n, Values(n));
        for (PetscInt i = 0; i < n; ++i) entries[i][i] = entries[i][(i + 1) % n] = 1;
        J = matrix_of(entries);
    }

    [[nodiscard]] Problem problem() const {
        return {.objective = quadratic(nullptr, cost),
                .bounds = {.lower = zeros},
                .constraints = linear_inequalities(J, nullptr, ones)};
    }

    PetscInt n;
    Owned<Vec> cost, zeros, ones;
    Owned<Mat> J;
};

/// Rows 1 and 3 ask for x_0 + x_2 >= 3 and <= 1; the others are harmless.
struct ConflictingRows {
    [[nodiscard]] Problem problem() const {
        return {.objective = quadratic(bowl.A, bowl.b),
                .constraints = linear_inequalities(J, lower, upper)};
    }

    Bowl bowl{4, 3};
    Owned<Mat> J = matrix_of({{0, 1, 0, 0}, {1, 0, 1, 0}, {0, 1, 0, 1}, {1, 0, 1, 0}});
    Owned<Vec> lower = vector_of({-5, 3, 1, -inf});
    Owned<Vec> upper = vector_of({5, inf, 1, 1});
};

/// The sum of x - log x, least at all ones. Beyond its domain it gives NaN, or rejects the point.
inline Separable x_less_log(PetscInt n, bool rejects) {
    Separable f(
        n, [](PetscReal x) { return x - std::log(x); }, [](PetscReal x) { return 1 - 1 / x; },
        [](PetscReal x) { return 1 / (x * x); });
    if (!rejects) return f;
    f.problem.objective.value = [value = f.problem.objective.value](Vec x) {
        const PetscReal sum = value(x);
        if (std::isnan(sum) && rank() == 0) throw PointRejected("x is negative");
        return std::isnan(sum) ? -1e9 : sum;
    };
    return f;
}

/// A solve, with every primal and dual iterate.
struct Trace {
    Trace(const Problem& problem, Vec start, Options options, const WarmStart& warm_start = {})
        : answer(internal::copy_of(start)) {
        options.on_iterate = [this](const Iterate& iterate) {
            x.push_back(gathered(iterate.x));
            y.push_back(iterate.y ? gathered(iterate.y) : Values());
            f.push_back(iterate.objective);
            mu.push_back(iterate.barrier_parameter);
            return Decision::proceed;
        };
        result = solve(problem, answer, options, warm_start);
    }

    Owned<Vec> answer;
    Rows x, y;
    Values f, mu;
    Result result;
};

inline std::string refusal(const Problem& problem, PetscInt n, const Options& options) {
    return error_of([&] { solve(problem, constant(n, 0), options); });
}

}  // namespace testing::constrained
