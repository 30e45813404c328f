#pragma once

#include "methods/interior_point/filter/evaluator.hpp"

namespace talweg::internal::interior {

/// Feasibility restoration: damped Newton steps on
///
///     psi(x) = min over the rows' gaps of  (weight / 2) |defects|^2 - mu sum log(gaps),
///
/// in the scaled problem. The rows' gaps and multipliers follow from x in closed form, and the
/// Newton matrix is the usual one with 1 / weight on its dual diagonal.
class Restoration {
public:
    Restoration(NewtonStep& newton, Evaluator& evaluator)
        : problem_(newton.problem),
          newton_(newton),
          evaluator_(evaluator),
          correction_(newton.system, problem_.model.traits()) {}

    [[nodiscard]] bool active() const { return weight_ > 0; }
    /// Returns the iterate with the gaps and multipliers of restoration.
    [[nodiscard]] Iterate begin(Iterate at);
    /// Throws Stop at a local minimum of the violation.
    [[nodiscard]] Step step(Iterate at);
    /// Gives each row that is well inside its side its true gap, so that it has no defect.
    [[nodiscard]] Iterate with_closed_gaps(Iterate at) const;
    void end() { weight_ = 0; }
    void archive(Archive& archive);

private:
    /// Sets the rows' gaps and multipliers for the point's c, and returns psi.
    PetscReal relax_rows(TrialPoint& at) const;
    void refresh(Iterate& at) const;
    /// The gradient of psi, with the bounds' multipliers for their barrier terms.
    [[nodiscard]] Owned<Vec> residual_at(const Iterate& at) const;
    [[nodiscard]] Direction direction_at(const Iterate& at, Vec residual);
    [[nodiscard]] PetscReal slope_along(const Iterate& at, Vec residual,
                                        const PrimalDual& step) const;
    /// Steps off a stationary point of the violation, or throws Stop if it is proved a minimum.
    std::optional<Step> leave_or_conclude(const Iterate& at, PetscReal psi);
    [[nodiscard]] PetscReal largest_violation(const TrialPoint& at) const;
    std::optional<Step> search(const Iterate& at, const PrimalDual& step, PetscReal psi,
                               PetscReal slope);

    const InteriorProblem& problem_;
    NewtonStep& newton_;
    Evaluator& evaluator_;
    InertiaCorrection correction_;
    PetscReal weight_ = 0;
    PetscReal mu_ = 0;
    PetscReal damping_ = 0;
};

}  // namespace talweg::internal::interior
