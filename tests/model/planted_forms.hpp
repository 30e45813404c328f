#pragma once

#include "model/forms.hpp"

// One QP with a known answer, in any form of vector and matrix.

namespace testing::in_forms {

using namespace talweg;

inline constexpr PetscInt n = Forms::size;

inline Values tabulate(const std::function<PetscReal(int)>& entry) {
    Values values(n);
    for (int i = 0; i < n; ++i) values[i] = entry(i);
    return values;
}

inline Rows bidiagonal(PetscReal beside) {
    Rows rows(n, Values(n));
    for (int i = 0; i < n; ++i) rows[i][i] = 1, rows[i][(i + 1) % n] = beside;
    return rows;
}

inline Values times(const Rows& matrix, const Values& v) {
    return tabulate(
        [&](int i) { return std::inner_product(v.begin(), v.end(), matrix[i].begin(), 0.0); });
}

inline PetscReal error_of(Vec v, const Values& expected) {
    return distance(internal::flat(v), expected);
}

enum class Kind { free, bounds, rows };

/// min x.Qx/2 + b.x with 0 <= x <= 2 and Ax <= sides, made to have this answer and multipliers.
struct Planted {
    Planted(const Forms& vectors, const char* form, Kind kind)
        : forms(vectors),
          y(tabulate([&](int j) { return kind == Kind::rows && j % 4 == 1 ? 0.5 : 0; })),
          Q(forms.gram_matrix(bidiagonal(0.1), form)),
          A(forms.gram_matrix(bidiagonal(-0.1), form)) {
        const Rows q = Forms::gram(bidiagonal(0.1)), a = Forms::gram(bidiagonal(-0.1));
        const Values pull = times(q, answer), push = times(a, y), c = times(a, answer);
        b = forms.vector(tabulate(
            [&](int i) { return (kind != Kind::free && answer[i] == 0) - pull[i] - push[i]; }));
        sides = forms.vector(tabulate([&](int j) { return c[j] + (y[j] == 0); }));
        problem.objective = quadratic(Q, b);
        if (kind != Kind::free) problem.bounds = {lower, upper};
        if (kind == Kind::rows) problem.constraints = linear_inequalities(A, nullptr, sides);
    }

    /// The same problem, as one that is not known to be a QP.
    void use_callbacks() {
        problem.objective = {.value_and_gradient = [this](Vec at, Vec g) {
            if (!forms.has_form(at) || !forms.has_form(g)) throw Error("another form of vector");
            check(MatMult(Q, at, g));
            const PetscReal f = internal::dot(at, g) / 2 + internal::dot(at, b);
            check(VecAXPY(g, 1, b));
            return f;
        }};
        problem.hessian = {Q};
        if (problem.constraints.upper)
            problem.constraints.value = [this](Vec at, Vec c) { return MatMult(A, at, c); };
    }

    void check_solves(const Options& options) const {
        BOOST_TEST_INFO_SCOPE(to_string(options.method));
        const Owned<Vec> x = forms.vector(Values(n, 0.25));
        const Result result = solve(problem, x, options);
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(error_of(x, answer) < 3 * std::sqrt(options.tolerance));
        if (result.z) BOOST_TEST(forms.has_form(result.z));
        if (!result.y) return;
        BOOST_TEST(forms.has_form(result.y));
        BOOST_TEST(error_of(result.y, y) < 3 * std::sqrt(options.tolerance));
        BOOST_TEST(kkt_residuals(problem, x, result.y, result.z).stationarity <
                   std::sqrt(options.tolerance));
    }

    const Forms& forms;
    Values answer = tabulate([](int i) { return i % 3 == 0 ? 0 : 1 + 0.05 * i; }), y;
    Owned<Mat> Q, A;
    Owned<Vec> b, sides, lower = forms.vector(Values(n, 0)), upper = forms.vector(Values(n, 2));
    Problem problem;
};

inline void for_each_form(const std::function<void(const Forms&, const char*)>& visit) {
    for (const char* vectors : vector_forms) {
        const Forms forms(vectors);
        for (const char* matrices : matrix_forms) {
            BOOST_TEST_INFO_SCOPE(vectors << " vectors, " << matrices << " matrices");
            try {
                visit(forms, matrices);
            } catch (const Error& error) {
                BOOST_ERROR(error.what());
            }
        }
    }
}

}  // namespace testing::in_forms
