#include <array>
#include <cmath>
#include <talweg/sets.hpp>

#include "model/validation.hpp"
#include "petsc/matrices.hpp"
#include "sets/conjugate_gradients.hpp"
#include "sets/shape.hpp"

// The point of d.Ad <= 1 nearest to d0 is d = (I + lambda A)^-1 d0, for the lambda >= 0 that puts
// it on the surface. The minimizer of g.d is -A^-1 g / sqrt(g.A^-1 g).

namespace talweg {

using namespace internal;

namespace {

constexpr const char* center_name = "the ellipsoid's center";

/// At one lambda: d.Ad, and Ad.(I + lambda A)^-1 Ad, which is minus half its derivative.
using Level = std::array<PetscReal, 2>;

/// 1/sqrt(d.Ad) is concave and nearly linear in lambda, so Newton's method rises to the root in a
/// few steps. The last call of `level_at` is for the lambda that is returned.
template <class LevelAt>
PetscReal surface_multiplier(LevelAt level_at) {
    PetscReal lambda = 0;
    for (int steps = 0;; ++steps) {
        const auto [level, fall] = level_at(lambda);
        const PetscReal step = level * (std::sqrt(level) - 1) / fall;
        if (!(level > 1 + 1e-14) || !(step > 1e-15 * lambda) || steps == 100) return lambda;
        lambda += step;
    }
}

class AlignedEllipsoid {
public:
    AlignedEllipsoid(Vec semi_axes, Vec center)
        : semi_axes_(semi_axes), center_(center), team_(comm_of(semi_axes)) {
        require_finite(axes_name, semi_axes);
        validate_like(center_name, center, axes_name, semi_axes, team_);
        PetscInt index = 0;
        PetscReal least = 0;
        check(VecMin(semi_axes, &index, &least));
        if (least > 0) return;
        throw Error(format("%s holds %g at index %" PetscInt_FMT ", but must be positive",
                           axes_name, least, index));
    }

    void project(Vec x) {
        require_layout(axes_name, semi_axes_, x);
        const Reading a(semi_axes_);
        const Center c(center_);
        const Writing point(x);
        const PetscReal lambda = surface_multiplier([&](PetscReal trial) {
            PetscReal level = 0;
            PetscReal fall = 0;
#pragma omp simd reduction(+ : level, fall)
            for (std::size_t i = 0; i < a.size(); ++i) {
                const PetscReal damping = 1 / (a[i] * a[i] + trial);
                const PetscReal scaled = (point[i] - c[i]) * a[i] * damping;
                level += scaled * scaled;
                fall += scaled * scaled * damping;
            }
            Level sums{level, fall};
            team_.reduce(sums);
            return sums;
        });
        for (std::size_t i = 0; lambda > 0 && i < a.size(); ++i) {
            point[i] = c[i] + (point[i] - c[i]) * a[i] * a[i] / (a[i] * a[i] + lambda);
        }
    }

    void minimize_linear(Vec g, Vec v) {
        require_layout(axes_name, semi_axes_, g);
        const Reading a(semi_axes_), slope(g);
        PetscReal squares = 0;
        for (std::size_t i = 0; i < a.size(); ++i) squares += a[i] * slope[i] * a[i] * slope[i];
        squares = team_.sum(squares);
        const PetscReal reach = squares == 0 ? 0 : 1 / std::sqrt(squares);
        const Center c(center_);
        const Writing point(v);
        for (std::size_t i = 0; i < a.size(); ++i) point[i] = c[i] - reach * a[i] * a[i] * slope[i];
    }

private:
    static constexpr const char* axes_name = "the ellipsoid's semi_axes";

    Owned<Vec> semi_axes_, center_;
    Team team_;
};

class Ellipsoid {
public:
    Ellipsoid(Mat A, Vec center, Vec layout)
        : A_(A),
          center_(center),
          offset_(filled_like(layout)),
          d_(filled_like(layout)),
          normal_(filled_like(layout)),
          damped_(filled_like(layout)),
          diagonal_(filled_like(layout, 1)),
          solver_(
              layout, [this](Vec in, Vec out) { multiply(in, out); },
              [this](Vec in, Vec out) { precondition(in, out); }) {}

    void project(Vec x) {
        prepare_for(x);
        check(center_ ? VecWAXPY(offset_, -1, flat(center_), x) : VecCopy(x, offset_));
        const PetscReal lambda = surface_multiplier([&](PetscReal trial) {
            solve(1, trial, offset_, d_);
            check(MatMult(A_, d_, normal_));
            solve(1, trial, normal_, damped_);
            const std::array<Vec, 2> factors{d_, damped_};
            Level level{};
            check(VecMDot(normal_, 2, factors.data(), level.data()));
            if (level[0] < 0) throw Error(indefinite);
            return level;
        });
        if (lambda > 0) place(1, x);
    }

    void minimize_linear(Vec g, Vec v) {
        prepare_for(g);
        solve(0, 1, g, d_);
        const PetscReal squares = dot(g, d_);
        if (squares < 0) throw Error(indefinite);
        place(squares == 0 ? 0 : -1 / std::sqrt(squares), v);
    }

private:
    static constexpr const char* indefinite =
        "the ellipsoid's matrix is not positive definite, or is nearly singular";

    void prepare_for(Vec x) {
        require_layout("a row of the ellipsoid's matrix", d_, x);
        if (watch_.look(A_) == MatrixWatch::Change::none || !has_entries(A_)) return;
        check(MatGetDiagonal(as_aij(A_), diagonal_));
    }

    /// x = center + factor d.
    void place(PetscReal factor, Vec x) const {
        check(center_ ? VecWAXPY(x, factor, d_, flat(center_)) : VecAXPBY(x, factor, 0, d_));
    }

    /// Solves (shift I + weight A) solution = rhs.
    void solve(PetscReal shift, PetscReal weight, Vec rhs, Vec solution) {
        shift_ = shift;
        weight_ = weight;
        if (weight == 0) {
            check(VecCopy(rhs, solution));
        } else if (!solver_.solve(rhs, solution)) {
            throw Error(indefinite);
        }
    }

    void multiply(Vec in, Vec out) const {
        check(MatMult(A_, in, out));
        check(VecAXPBY(out, shift_, weight_, in));
    }

    void precondition(Vec in, Vec out) const {
        const Reading r(in), diagonal(diagonal_);
        const Writing z(out);
        for (std::size_t i = 0; i < z.size(); ++i) z[i] = r[i] / (shift_ + weight_ * diagonal[i]);
    }

    Owned<Mat> A_;
    Owned<Vec> center_, offset_, d_, normal_, damped_, diagonal_;
    PetscReal shift_ = 0;
    PetscReal weight_ = 1;
    MatrixWatch watch_;
    ConjugateGradients solver_;
};

}  // namespace

ConvexSet sets::ellipsoid(Vec semi_axes, Vec center) {
    if (!semi_axes) throw Error("the ellipsoid's semi_axes is null");
    return make_set<AlignedEllipsoid>(semi_axes, center);
}

ConvexSet sets::ellipsoid(Mat A, Vec center) {
    require_matrix("the ellipsoid's matrix", A);
    Owned<Vec> row;
    check(MatCreateVecs(A, row.out(), nullptr));
    check(VecSet(row, 0));
    Team team(comm_of(row));
    validate_like(center_name, center, "a row of its matrix", row, team);
    const Nesting form(center ? center : Vec(row));
    const Owned<Mat> matrix = on_flat(A, form, form, true);
    try {
        validate({.objective = quadratic(matrix, nullptr)}, flat(row), team);
    } catch (const Error&) {
        throw Error("the ellipsoid's matrix must be square and symmetric, with both triangles");
    }
    return make_set<Ellipsoid>(matrix, center, flat(row));
}

}  // namespace talweg
