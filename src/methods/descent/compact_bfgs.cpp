#include "methods/descent/compact_bfgs.hpp"

#include <petscblaslapack.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

namespace talweg::internal {

namespace {

/// The columns of the two newest pairs.
enum Column : std::size_t { new_s, new_y, old_s, old_y };

/// Two pairs come from one quadratic if s1.y2 and s2.y1, as cosines, differ by less than this.
constexpr PetscReal asymmetry = 0.1;
/// What is left of a pair after conjugation, or of an entry of D^-1 after an update, may be mere
/// cancellation below these shares.
constexpr PetscReal least_of_pair = 1e-4;
constexpr PetscReal least_of_entry = 1e-8;
constexpr PetscReal most_stiffening = 10;

/// s.y is the mean curvature along a step, but the next step needs that near its end. The change of
/// f tells by what factor it is larger: the parabola through both values and the new slope has it.
PetscReal stiffening_along(const Trial& trial, PetscReal noise) {
    const PetscReal excess = trial.curvature - 2 * (trial.change - trial.predicted);
    if (std::abs(excess) <= noise) return 1;
    return std::clamp(1 + excess / trial.curvature, 1 / most_stiffening, most_stiffening);
}

}  // namespace

CompactBfgs::CompactBfgs(Model& model, std::size_t capacity)
    : capacity_(capacity),
      diagonal_(filled_like(model.layout(), 1)),
      matrix_(4 * capacity * capacity),
      coefficients_(2 * capacity),
      scales_(2 * capacity),
      weights_(capacity),
      pivots_(2 * capacity),
      terms_(capacity) {
    for (std::size_t j = 0; j < 2 * capacity; ++j)
        columns_.push_back(storage_.emplace_back(model.new_variables()));
}

void CompactBfgs::reset(PetscReal scale) {
    count_ = 0;
    check(VecSet(diagonal_, scale));
}

bool CompactBfgs::learn(const Sample& from, const Sample& to, const Trial& trial, PetscReal noise) {
    const bool convex = trial.curvature > 1e-12 * std::abs(trial.predicted);
    if (!convex || !std::isnormal(trial.scaled_s) || !std::isnormal(trial.scaled_y)) return false;
    std::rotate(columns_.begin(), columns_.end() - 2, columns_.end());
    count_ = std::min(count_ + 1, capacity_);
    const PetscReal stiffening = stiffening_along(trial, noise);
    check(VecWAXPY(columns_[new_s], -1, from.x, to.x));
    check(VecWAXPY(columns_[new_y], -1, from.g, to.g));
    check(VecScale(columns_[new_y], stiffening));
    update_diagonal(trial, stiffening);
    return true;
}

/// Scales D so that y.Dy = s.y, and then keeps the diagonal of the BFGS update of D^-1. So each
/// variable finds its own scale. One that did not move has told nothing of itself.
void CompactBfgs::update_diagonal(const Trial& trial, PetscReal stiffening) {
    const PetscReal s_dot_y = stiffening * trial.curvature;
    const PetscReal factor = trial.curvature / (stiffening * trial.scaled_y);
    const Reading s(columns_[new_s]), y(columns_[new_y]);
    const Writing d(diagonal_);
    for (std::size_t i = 0; i < d.size(); ++i) {
        const PetscReal kept = 1 - s[i] * s[i] / (d[i] * trial.scaled_s);
        const PetscReal gained = s[i] != 0 ? factor * d[i] * y[i] * y[i] / s_dot_y : 0;
        d[i] *= factor / std::max(kept + gained, least_of_entry);
    }
}

/// On a quadratic the pairs are then those that exact line searches would have made, and a new one
/// does not undo what the one before has taught.
void CompactBfgs::conjugate(Face& face) {
    if (count_ < 2) return;
    const PetscReal newer = face.all(new_s, new_y), older = face.all(old_s, old_y);
    const PetscReal of_s = face.all(new_s, old_y) / older, of_y = face.all(old_s, new_y) / older;
    const bool symmetric = std::abs(of_s - of_y) < asymmetry * std::sqrt(newer / older);
    const PetscReal shared = of_s * of_y * older / newer;
    if (!(symmetric && shared > 0 && shared < 1 - least_of_pair)) return;
    check(VecAXPY(columns_[new_s], -of_s, columns_[old_s]));
    check(VecAXPY(columns_[new_y], -of_y, columns_[old_y]));
    face.subtract(new_s, of_s, old_s);
    face.subtract(new_y, of_y, old_y);
}

/// On the free variables F, p = -D (g - W c) with c = N^-1 W^T p. So with the face's plain step q,
///     (N - W_F^T D W_F) c = W^T q.
bool CompactBfgs::solve(const Face& face) {
    const std::size_t size = 2 * count_;
    const auto entry = [&](std::size_t i, std::size_t j) {
        if (i % 2 == 1 && j % 2 == 1) return -face.free(i, j) - (i == j ? face.all(i - 1, i) : 0);
        if (i % 2 == j % 2) return face.held(i, j);
        const std::size_t s = i % 2 == 0 ? i : j, y = i + j - s;
        return s / 2 < y / 2 ? face.held(s, y) : -face.free(s, y);
    };
    // Steps shrink by many decades in a run, so each pair is scaled to s.y = 1.
    for (std::size_t i = 0; i < size; ++i) scales_[i] = 1 / std::sqrt(face.all(i, i ^ 1U));
    for (std::size_t j = 0; j < size; ++j) {
        for (std::size_t i = 0; i < size; ++i)
            matrix_[j * size + i] = scales_[i] * entry(i, j) * scales_[j];
        coefficients_[j] = scales_[j] * face.all(j, size);
    }
    const auto order = static_cast<PetscBLASInt>(size);
    PetscBLASInt one = 1, info = 0;
    LAPACKgesv_(&order, &one, matrix_.data(), &order, pivots_.data(), coefficients_.data(), &order,
                &info);
    for (std::size_t i = 0; i < size; ++i) coefficients_[i] *= scales_[i];
    return info == 0;
}

/// sum += S c or Y c, by the index of the first column.
void CompactBfgs::add_columns(std::size_t first, Vec sum) {
    for (std::size_t k = 0; k < count_; ++k) {
        terms_[k] = columns_[first + 2 * k];
        weights_[k] = coefficients_[first + 2 * k];
    }
    check(VecMAXPY(sum, static_cast<PetscInt>(count_), weights_.data(), terms_.data()));
}

PetscReal CompactBfgs::minimize_on(const Face& face, Vec g, Vec wish) {
    if (!solve(face)) return std::numeric_limits<PetscReal>::quiet_NaN();
    check(VecAXPBY(wish, -1, 0, g));
    add_columns(new_y, wish);
    check(VecPointwiseMult(wish, wish, diagonal_));
    add_columns(new_s, wish);

    const std::size_t plain = 2 * count_;
    PetscReal slope = face.held_slope() - face.free(plain, plain);
    for (std::size_t j = 0; j < plain; ++j) slope -= coefficients_[j] * face.free(j, plain);
    return slope;
}

void CompactBfgs::archive(Archive& archive) {
    archive.number("pairs", count_);
    count_ = std::min(count_, capacity_);  // a resumed run may keep fewer
    for (std::size_t k = 0; k < count_; ++k) {
        const std::string name = "pair" + std::to_string(k) + "_";
        archive.variables(name + "s", columns_[2 * k]);
        archive.variables(name + "y", columns_[2 * k + 1]);
    }
    // A checkpoint may have a multiple of the identity in the place of D.
    PetscReal gamma = 0;
    archive.number("gamma", gamma);
    gamma > 0 ? check(VecSet(diagonal_, gamma)) : archive.variables("diagonal", diagonal_);
}

}  // namespace talweg::internal
