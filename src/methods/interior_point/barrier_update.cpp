#include "methods/interior_point/barrier_update.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

void BarrierUpdate::start() {
    mu_ = state_.mean_complementarity();
    ceiling_ = std::max(1e3 * mu_, 1 / state_.scaling.objective);
    const ScaledErrors errors = state_.scaled_errors(0);
    mu_per_infeasibility_ = mu_ / std::max<PetscReal>(1, errors.stationarity + errors.feasibility);
    free_ = true;
    recent_errors_.clear();
}

/// Going lower than the tolerance asks would only ruin the conditioning.
PetscReal BarrierUpdate::floor() const {
    return options_.tolerance *
           std::min(0.1 * state_.product_scale(), 1 / state_.scaling.objective);
}

bool BarrierUpdate::barrier_problem_solved() const {
    const ScaledErrors errors = state_.scaled_errors(mu_);
    const Residuals& relative = state_.measurement.relative;
    const PetscReal allowed = 10 * mu_ * state_.scaling.objective;
    return errors.complementarity <= allowed &&
           (errors.stationarity <= allowed * errors.multiplier_size ||
            relative.stationarity <= options_.tolerance) &&
           (errors.feasibility <= allowed || relative.feasibility <= options_.tolerance);
}

void BarrierUpdate::review() {
    constexpr std::size_t references = 4;  // the error must beat the worst of this many
    if (state_.sides.total() == 0) return;
    const PetscReal error = state_.scaled_errors(0).sum();
    const bool progress =
        recent_errors_.size() < references || error <= 0.9999 * std::ranges::max(recent_errors_);
    if (free_ && !progress) return hold();
    if (!free_) {
        // A barrier problem that resists for long is no better a guide than the next one.
        if (!barrier_problem_solved() && ++held_steps_ < 30) return;
        held_steps_ = 0;
        if (!progress) {
            mu_ = std::max(floor(),
                           std::min(0.2 * mu_, mu_ * std::sqrt(mu_ * state_.scaling.objective)));
            return;
        }
        free_ = true;
    }
    if (recent_errors_.size() == references) recent_errors_.erase(recent_errors_.begin());
    recent_errors_.push_back(error);
}

void BarrierUpdate::follow(PetscReal suggestion, bool nonconvex) {
    // Complementarity must not run far ahead of the other residuals, or the iterate jams.
    const ScaledErrors errors = state_.scaled_errors(0);
    const PetscReal in_step =
        1e-2 * mu_per_infeasibility_ * (errors.stationarity + errors.feasibility);
    const PetscReal least = std::max(
        floor(), std::min(in_step, (nonconvex ? 0.8 : 0.1) * state_.mean_complementarity()));
    mu_ = std::min(std::max(suggestion, least), ceiling_);
}

void BarrierUpdate::hold() {
    free_ = false;
    mu_ = std::min(std::max(0.8 * state_.mean_complementarity(), floor()), ceiling_);
}

void BarrierUpdate::archive(Archive& archive) {
    archive.number("mu", mu_);
    archive.number("held_steps", held_steps_);
    archive.number("mu_is_free", free_);
    archive.number("mu_ceiling", ceiling_);
    archive.number("mu_per_infeasibility", mu_per_infeasibility_);
    archive.numbers("recent_errors", recent_errors_);
}

}  // namespace talweg::internal
