#include "methods/interior_point/inertia_correction.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

bool InertiaCorrection::curves_upward(const PrimalDual& step) {
    const auto [curvature, length_squared] = newton_.curvature_along(step, state_.defects);
    // A step that mends the constraints may curve down by as much as that gains.
    PetscReal gain = 0;
    const Reading y(state_.now.y), dy(step.y);
    for (std::size_t e = 0; e < state_.defects.equalities.size(); ++e) {
        const PetscInt j = state_.sides.equalities()[e];
        gain += (y[j] + dy[j]) * state_.defects.equalities[e];
    }
    gain = state_.model.team().sum(gain) * state_.scaling.objective;
    return curvature + std::max<PetscReal>(gain, 0) >= 1e-12 * length_squared;
}

PetscReal InertiaCorrection::next_shift(PetscReal shift) const {
    if (last_needed_ == 0) return std::max<PetscReal>(1e-4, 100 * shift);
    const PetscReal first = std::max<PetscReal>(1e-20, last_needed_ / 3);
    return shift < first ? first : 8 * shift;
}

bool InertiaCorrection::find_step(const Curvature& curvature, Shifts least, const PrimalDual& step,
                                  const std::function<SolveQuality()>& solve) {
    const bool iterative = newton_.system().iterative();
    const PetscReal against_dependence =
        state_.model.traits().equalities > 0 && !iterative ? 1e-10 : 0;
    Shifts shifts = least;
    // Rows that were dependent three times running will be so again.
    if (singular_steps_ >= 3) shifts.dual = std::max(shifts.dual, against_dependence);
    bool was_singular = singular_steps_ >= 3;
    for (int failures = 0; shifts.primal < 1e30 && failures < (iterative ? 4 : 40);) {
        const Inertia inertia = newton_.prepare(curvature, shifts);
        bool singular = inertia == Inertia::singular;
        if (inertia == Inertia::correct || inertia == Inertia::unknown) {
            const SolveQuality quality = solve();
            singular = quality == SolveQuality::failed ||
                       (quality == SolveQuality::inaccurate && shifts.dual < against_dependence);
            failures += singular;
            if (!singular && quality != SolveQuality::negative_curvature &&
                (inertia == Inertia::correct || curvature.convex || curves_upward(step))) {
                shift_ = shifts.primal;
                if (shift_ > least.primal) last_needed_ = shift_;
                singular_steps_ = was_singular ? singular_steps_ + 1 : 0;
                return true;
            }
        }
        if (singular && shifts.dual < against_dependence) {
            shifts.dual = against_dependence;
            was_singular = true;
        } else {
            // If that was no cure, the Hessian was at fault, and not the rows.
            if (singular_steps_ < 3 && shifts.primal == least.primal)
                was_singular = was_singular && !singular;
            shifts.primal = next_shift(shifts.primal);
        }
    }
    return false;
}

void InertiaCorrection::archive(Archive& archive, const std::string& prefix) {
    archive.number(prefix + "shift", shift_);
    archive.number(prefix + "last_needed_shift", last_needed_);
    archive.number(prefix + "singular_steps", singular_steps_);
}

}  // namespace talweg::internal
