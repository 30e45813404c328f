#include "newton_system/inertia_correction.hpp"

#include <algorithm>

namespace talweg::internal {

namespace {

constexpr PetscReal first_shift = 1e-4;   ///< delta_w^0
constexpr PetscReal least_shift = 1e-20;  ///< delta_w^min
constexpr PetscReal most_shift = 1e30;    ///< delta_w^max
constexpr PetscReal first_growth = 100;   ///< kappa_w^+ until a shift was needed
constexpr PetscReal shift_growth = 8;     ///< kappa_w^+
constexpr PetscReal shift_fall = 3;       ///< 1 / kappa_w^-
constexpr PetscReal dual_shift = 1e-10;   ///< delta_c
constexpr int always_singular = 3;  ///< rows that were dependent so often running will be so again
constexpr int krylov_failures = 4;
constexpr int direct_failures = 40;

}  // namespace

PetscReal InertiaCorrection::next_shift(PetscReal shift) const {
    if (last_needed_ == 0) return std::max(first_shift, first_growth * shift);
    const PetscReal first = std::max(least_shift, last_needed_ / shift_fall);
    return shift < first ? first : shift_growth * shift;
}

bool InertiaCorrection::find(Shifts least, const std::function<Inertia(Shifts)>& prepare,
                             const std::function<SolveQuality(Inertia)>& solve) {
    const bool iterative = system_.iterative();
    const PetscReal against_dependence = has_equalities_ && !iterative ? dual_shift : 0;
    Shifts shifts = least;
    if (singular_steps_ >= always_singular) shifts.dual = std::max(shifts.dual, against_dependence);
    bool was_singular = singular_steps_ >= always_singular;
    for (int failures = 0; shifts.primal < most_shift &&
                           failures < (iterative ? krylov_failures : direct_failures);) {
        const Inertia inertia = prepare(shifts);
        bool singular = inertia == Inertia::singular;
        if (inertia == Inertia::correct || inertia == Inertia::unknown) {
            const SolveQuality quality = solve(inertia);
            singular = quality == SolveQuality::failed ||
                       (quality == SolveQuality::inaccurate && shifts.dual < against_dependence);
            failures += singular;
            if (!singular && quality != SolveQuality::negative_curvature) {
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
            if (singular_steps_ < always_singular && shifts.primal == least.primal)
                was_singular = was_singular && !singular;
            shifts.primal = next_shift(shifts.primal);
        }
    }
    return false;
}

void InertiaCorrection::forget() {
    shift_ = last_needed_ = 0;
    singular_steps_ = 0;
}

void InertiaCorrection::archive(Archive& archive, const std::string& prefix) {
    archive.number(prefix + "shift", shift_, 0);
    archive.number(prefix + "last_needed_shift", last_needed_, 0);
    archive.number(prefix + "singular_steps", singular_steps_, 0);
}

}  // namespace talweg::internal
