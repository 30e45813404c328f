#include "newton_system/limited_memory.hpp"

#include <petscblaslapack.h>

#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr PetscReal powell_damping = 0.2;
constexpr PetscReal inner_accuracy = 1e-10;

PetscReal sign_of_column(std::size_t k) { return k % 2 == 0 ? 1 : -1; }

/// Overwrites `rhs` by the solution. False for a singular matrix.
bool solve_dense(std::vector<PetscReal> matrix, std::vector<PetscReal>& rhs) {
    auto size = static_cast<PetscBLASInt>(rhs.size());
    PetscBLASInt one = 1;
    PetscBLASInt info = 0;
    std::vector<PetscBLASInt> pivots(size);
    LAPACKgesv_(&size, &one, matrix.data(), &size, pivots.data(), rhs.data(), &size, &info);
    return info == 0;
}

}  // namespace

LimitedMemory::LimitedMemory(const SystemContext& context, NewtonSystem& general, PetscInt memory)
    : model_(context.model),
      general_(general),
      for_diagonals_(!general.iterative() && FewRowsSystem::suits(context)
                         ? few_rows_.emplace(context)
                         : general),
      memory_(memory),
      diagonal_(model_.new_variables()),
      metric_(model_.new_variables()) {
    shell_ = symmetric_shell(diagonal_, [this](Vec in, Vec out) { multiply(in, out); });
}

void LimitedMemory::reset(const Scaling& scaling) {
    sigma_ = 1 / scaling.objective;
    check(VecPointwiseMult(metric_, scaling.variables, scaling.variables));
    check(VecReciprocal(metric_));
    scaled_metric_ = copy_of(metric_);
    pairs_.clear();
    columns_.clear();
}

std::vector<PetscReal> LimitedMemory::dots_with_columns(Vec v) const {
    const std::vector<Vec> columns(columns_.begin(), columns_.end());
    std::vector<PetscReal> dots(columns.size());
    if (!dots.empty())
        check(VecMDot(v, static_cast<PetscInt>(dots.size()), columns.data(), dots.data()));
    return dots;
}

void LimitedMemory::multiply(Vec in, Vec out) const {
    const std::vector<PetscReal> dots = dots_with_columns(in);
    check(VecPointwiseMult(out, metric_, in));
    check(VecScale(out, sigma_));
    for (std::size_t k = 0; k < dots.size(); ++k)
        check(VecAXPY(out, sign_of_column(k) * dots[k], columns_[k]));
}

void LimitedMemory::update(Vec move, Vec change) {
    Pair pair{copy_of(move), copy_of(change)};
    const Owned<Vec> predicted = filled_like(move);
    multiply(move, predicted);
    const PetscReal expected = dot(move, predicted);
    const PetscReal seen = dot(move, change);
    if (!(expected > 0) || !std::isfinite(seen)) return;
    // Powell's damping keeps B positive definite where the Lagrangian is not convex.
    if (seen < powell_damping * expected) {
        const PetscReal share = (1 - powell_damping) * expected / (expected - seen);
        check(VecAXPBY(pair.change, 1 - share, share, predicted));
    }
    if (pairs_.size() == memory_) pairs_.pop_front();
    pairs_.push_back(std::move(pair));
    choose_seed();
    unroll();
}

/// By Cauchy and Schwarz, (s.M s)(y.M^-1 y) is least where y is a multiple of M s.
PetscReal LimitedMemory::misfit(Vec metric) const {
    std::vector<PetscReal> squares(2 * pairs_.size());
    const Reading m(metric);
    for (std::size_t k = 0; k < pairs_.size(); ++k) {
        const Reading s(pairs_[k].move), y(pairs_[k].change);
        for (std::size_t i = 0; i < m.size(); ++i) {
            squares[2 * k] += s[i] * s[i] * m[i];
            squares[2 * k + 1] += y[i] * y[i] / m[i];
        }
    }
    model_.team().reduce(squares);
    PetscReal sum = 0;
    for (const PetscReal square : squares) sum += std::log(square);
    return sum;
}

/// Lengths that suit the rows may not suit the curvature, so the user's own units compete with
/// them.
void LimitedMemory::choose_seed() {
    if (pairs_.empty()) return;
    check(VecSet(metric_, 1));
    if (!(misfit(metric_) < misfit(scaled_metric_))) check(VecCopy(scaled_metric_, metric_));
    const auto& [move, change] = pairs_.back();
    const Owned<Vec> weighted = workspace_like(move);
    check(VecPointwiseMult(weighted, metric_, move));
    sigma_ = dot(move, change) / dot(move, weighted);
}

/// u = change / sqrt(move.change) and v = B move / sqrt(move.B move), with the B of earlier pairs.
void LimitedMemory::unroll() {
    columns_.clear();
    for (const Pair& pair : pairs_) {
        Owned<Vec> u = copy_of(pair.change);
        Owned<Vec> v = filled_like(pair.move);
        multiply(pair.move, v);
        const PetscReal curvature = dot(pair.move, v);
        if (!(curvature > 0)) continue;
        check(VecScale(u, 1 / std::sqrt(dot(pair.move, u))));
        check(VecScale(v, 1 / std::sqrt(curvature)));
        columns_.push_back(std::move(u));
        columns_.push_back(std::move(v));
    }
}

void LimitedMemory::archive(Archive& archive, const Scaling& scaling) {
    if (archive.loading()) reset(scaling);
    std::size_t count = pairs_.size();
    archive.number("quasi_newton_sigma", sigma_);
    archive.number("quasi_newton_pairs", count);
    pairs_.resize(count);
    for (std::size_t k = 0; k < count; ++k) {
        if (archive.loading()) pairs_[k] = {model_.new_variables(), model_.new_variables()};
        archive.variables("quasi_newton_move_" + std::to_string(k), pairs_[k].move);
        archive.variables("quasi_newton_change_" + std::to_string(k), pairs_[k].change);
    }
    while (pairs_.size() > memory_) pairs_.pop_front();
    if (!archive.loading()) return;
    choose_seed();
    unroll();
}

Inertia LimitedMemory::prepare(const NewtonMatrix& matrix) {
    responses_.clear();
    capacitance_.clear();
    inner_ = matrix.hessian ? &for_diagonals_ : &general_;
    if (!matrix.hessian) return inner_->prepare(matrix);
    check(VecCopy(matrix.primal_diagonal, diagonal_));
    check(VecAXPY(diagonal_, sigma_, metric_));
    NewtonMatrix plain = matrix;
    plain.hessian = plain.hessian_entries = nullptr;
    plain.primal_diagonal = diagonal_;
    const Inertia inertia = inner_->prepare(plain);
    if (inertia == Inertia::singular) return inertia;

    const Owned<Vec> zero = model_.new_rows();
    for (std::size_t k = 0; k < columns_.size(); ++k) {
        const auto& [primal, dual] =
            responses_.emplace_back(std::array{model_.new_variables(), model_.new_rows()});
        if (inner_->solve({columns_[k], zero}, {primal, dual}, {.relative = inner_accuracy}) ==
            SolveQuality::failed) {
            return Inertia::singular;
        }
        std::vector<PetscReal> column = dots_with_columns(primal);
        column[k] += sign_of_column(k);
        capacitance_.insert(capacitance_.end(), column.begin(), column.end());
    }
    return Inertia::correct;
}

SolveQuality LimitedMemory::solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) {
    // The correction below cancels much of the inner solution, so that must be accurate.
    const SolveQuality quality = inner_->solve(
        rhs, solution,
        {std::min<PetscReal>(accuracy.relative, inner_accuracy), false, accuracy.rough});
    if (responses_.empty()) return quality;
    std::vector<PetscReal> weights = dots_with_columns(solution.primal);
    if (!solve_dense(capacitance_, weights)) return SolveQuality::failed;
    for (std::size_t k = 0; k < weights.size(); ++k) {
        check(VecAXPY(solution.primal, -weights[k], responses_[k][0]));
        if (solution.dual) check(VecAXPY(solution.dual, -weights[k], responses_[k][1]));
    }
    return quality;
}

std::string LimitedMemory::description() const {
    return "limited-memory Hessian, " + for_diagonals_.description();
}

}  // namespace talweg::internal
