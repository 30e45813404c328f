#include "methods/interior_point/filter/barrier_update.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter::filter;

void BarrierUpdate::start(const Iterate& now) {
    mu_ = problem_.mean_product(now);
    ceiling_ = std::max(p::mu_ceiling * mu_, 1 / problem_.scaling.objective);
    const ScaledErrors errors = problem_.scaled_errors(now);
    mu_per_infeasibility_ = mu_ / std::max<PetscReal>(1, errors.stationarity + errors.feasibility);
    free_ = true;
    recent_errors_.clear();
}

/// Going lower than the tolerance asks would only ruin the conditioning.
PetscReal BarrierUpdate::limited(const Iterate& now, PetscReal mu) const {
    const PetscReal enough = std::min(p::mu_floor * problem_.product_scale(now.measurement),
                                      1 / problem_.scaling.objective);
    return std::min(std::max(mu, problem_.options.tolerance * enough), ceiling_);
}

/// A wide box makes the first products large. A mu to match would pull x far from its start.
PetscReal BarrierUpdate::usual() const { return p::usual_mu / problem_.scaling.objective; }

bool BarrierUpdate::barrier_problem_solved(const Iterate& now) const {
    const ScaledErrors errors = problem_.scaled_errors(now, mu_);
    const PetscReal allowed = p::solved_error * mu_ * problem_.scaling.objective;
    const PetscReal tolerance = problem_.options.tolerance;
    return errors.complementarity <= allowed &&
           (errors.stationarity <= allowed * errors.multiplier_size ||
            now.relative().stationarity <= tolerance) &&
           (errors.feasibility <= allowed || now.relative().feasibility <= tolerance);
}

void BarrierUpdate::review(const Iterate& now, PetscReal length) {
    if (problem_.sides.total() == 0) return;
    // The iterate has come too close to sides that it cannot yet satisfy. Only a firmer barrier
    // takes it back inside. A feasible one needs none firmer than the first, and would be driven
    // far out wherever a side has no opposite.
    const bool feasible = now.relative().feasibility <= problem_.options.tolerance;
    if (jammed_steps_ >= p::jammed_steps && (!feasible || mu_ < ceiling_ / p::mu_ceiling)) {
        mu_ = limited(now, p::unjamming_growth * mu_);
        free_ = false;
        held_steps_ = jammed_steps_ = 0;
        return;
    }
    const PetscReal error = problem_.scaled_errors(now).sum();
    const bool full_record = std::ssize(recent_errors_) >= p::reference_errors;
    const bool progress =
        !full_record || error <= p::least_progress * std::ranges::max(recent_errors_);
    if (free_ && !progress) return hold(now);
    if (!free_) {
        // After a short step, small residuals may only mean that the rows are ill-conditioned. And
        // a barrier problem that resists for long is no better a guide than the next one.
        const bool solved = length >= p::settling_length && barrier_problem_solved(now);
        if (!solved && ++held_steps_ < p::most_held_steps) return;
        held_steps_ = 0;
        if (!progress) {
            const PetscReal superlinear =
                std::pow(mu_ * problem_.scaling.objective, p::mu_power - 1);
            mu_ = limited(now, mu_ * std::min(p::mu_fall, superlinear));
            return;
        }
        free_ = true;
    }
    if (full_record) recent_errors_.erase(recent_errors_.begin());
    recent_errors_.push_back(error);
}

void BarrierUpdate::follow(const Iterate& now, PetscReal suggestion, bool shifted) {
    // Complementarity must not run far ahead of the other residuals, or the iterate jams.
    const ScaledErrors errors = problem_.scaled_errors(now);
    PetscReal residual = errors.stationarity + errors.feasibility;
    // Near a solution Newton's step will leave far less of them.
    if (!shifted && residual < p::newton_region) residual *= std::sqrt(residual / p::newton_region);
    const PetscReal in_step = p::in_step_share * mu_per_infeasibility_ * residual;
    const PetscReal fallen =
        (shifted ? p::in_step_fall_if_shifted : p::in_step_fall) * problem_.mean_product(now);
    mu_ = limited(now, std::max(std::min(suggestion, usual()), std::min(in_step, fallen)));
}

void BarrierUpdate::hold(const Iterate& now) {
    free_ = false;
    mu_ = limited(now, std::min(p::held_share * problem_.mean_product(now), usual()));
}

void BarrierUpdate::note_reach(PetscReal reach) {
    jammed_steps_ = reach < p::jammed_length ? jammed_steps_ + 1 : 0;
}

void BarrierUpdate::archive(Archive& archive) {
    archive.number("mu", mu_);
    archive.number("held_steps", held_steps_);
    archive.number("jammed_steps", jammed_steps_, 0);
    archive.number("mu_is_free", free_);
    archive.number("mu_ceiling", ceiling_);
    archive.number("mu_per_infeasibility", mu_per_infeasibility_);
    archive.numbers("recent_errors", recent_errors_);
}

}  // namespace talweg::internal::interior
