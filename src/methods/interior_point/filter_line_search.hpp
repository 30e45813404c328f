#pragma once

#include <optional>

#include "methods/interior_point/predictor_corrector.hpp"
#include "methods/interior_point/trial_point.hpp"

namespace talweg::internal {

/// Backtracking against a filter, with second-order corrections.
class FilterLineSearch {
public:
    FilterLineSearch(InteriorState& state, NewtonStep& newton, TrialPoint& trial, Filter& filter)
        : state_(state), newton_(newton), trial_(trial), filter_(filter) {}

    /// The derivative of the barrier function along a step.
    [[nodiscard]] PetscReal slope(const PrimalDual& step, PetscReal mu) const;

    /// Moves the iterate and returns the step length, or fails with nothing changed.
    std::optional<PetscReal> search(const PrimalDual& step, PetscReal mu, const Accuracy& accuracy,
                                    bool may_extrapolate);

    /// Takes the longest step if that lowers the residuals of the primal-dual equations, whatever
    /// the filter says. Near a solution they are more telling than the barrier function.
    std::optional<PetscReal> step_by_residuals(const PrimalDual& step, PetscReal mu);

private:
    [[nodiscard]] StepLengths longest(const PrimalDual& step, PetscReal mu) const;
    bool take(const PrimalDual& step, StepLengths lengths, PetscReal mu);
    bool correct_to_second_order(Merit now, Merit trial, PetscReal slope, PetscReal length,
                                 PetscReal mu, Accuracy accuracy);
    PetscReal extrapolate(const PrimalDual& step, Merit now, Merit trial, PetscReal slope);

    InteriorState& state_;
    NewtonStep& newton_;
    TrialPoint& trial_;
    Filter& filter_;
};

}  // namespace talweg::internal
