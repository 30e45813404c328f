#pragma once

#include "methods/interior_point/inertia_correction.hpp"
#include "methods/interior_point/trial_point.hpp"

namespace talweg::internal {

/// Feasibility restoration: damped Newton steps on
///
///     psi(x) = min over the rows' gaps of  (weight / 2) |defects|^2 - mu sum log(gaps),
///
/// in the scaled problem. The rows' gaps and multipliers follow from x in closed form, and the
/// Newton matrix is the usual one with 1 / weight on its dual diagonal.
class Restoration {
public:
    Restoration(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                TrialPoint& trial, const Options& options);

    [[nodiscard]] bool active() const { return weight_ > 0; }
    void begin();
    /// Returns the step length. Throws Stop at a local minimum of the violation.
    PetscReal step(PrimalDual& direction);
    /// Gives each row that is well inside its side its true gap, so that it has no defect.
    void close_gaps(Reals& gaps) const;
    void end() { weight_ = 0; }
    void archive(Archive& archive);

private:
    /// Sets the rows' gaps and multipliers for the values c, and returns psi.
    PetscReal relax_rows(PrimalDual& point, Vec c) const;
    void refresh();
    /// The gradient of psi, with the bounds' multipliers for their barrier terms. Returns its size.
    PetscReal find_residual(Vec residual) const;
    /// Returns the slope of psi along it.
    PetscReal find_direction(Vec residual, PrimalDual& direction);
    /// Steps off a stationary point of the violation, or throws Stop if it is proved a minimum.
    std::optional<PetscReal> leave_or_conclude(PetscReal psi);
    [[nodiscard]] PetscReal largest_violation() const;
    std::optional<PetscReal> search(const PrimalDual& direction, PetscReal psi, PetscReal slope);
    [[noreturn]] void give_up() const;

    InteriorState& state_;
    NewtonStep& newton_;
    Derivatives& derivatives_;
    TrialPoint& trial_;
    const Options& options_;
    InertiaCorrection correction_;
    PetscReal weight_ = 0;
    PetscReal mu_ = 0;
    PetscReal damping_ = 0;
};

}  // namespace talweg::internal
