#pragma once

#include <optional>

#include "methods/interior_point/filter/evaluator.hpp"
#include "methods/interior_point/filter/filter.hpp"

namespace talweg::internal::interior {

/// One search from an iterate: backtracking against the filter, with second-order corrections.
/// Where it finds a step, the model's matrices are left at the new iterate.
class FilterLineSearch {
public:
    FilterLineSearch(const NewtonStep& newton, Evaluator& evaluator, Filter& filter,
                     const Iterate& now, PetscReal mu)
        : problem_(newton.problem),
          newton_(newton),
          evaluator_(evaluator),
          filter_(filter),
          now_(now),
          mu_(mu),
          merit_(merit_of(problem_, now, mu)) {}

    std::optional<Step> along(const Direction& step, const Accuracy& accuracy);

private:
    [[nodiscard]] StepLengths longest(const Direction& step) const;
    [[nodiscard]] bool lost_in_cancellation(PetscReal slope) const;
    std::optional<TrialPoint> place(const PrimalDual& step, PetscReal length);
    std::optional<Step> take(TrialPoint trial, const PrimalDual& step, StepLengths lengths);
    std::optional<Step> by_residuals(const Direction& step);
    std::optional<Step> by_second_order(TrialPoint trial, PetscReal slope, PetscReal length,
                                        Accuracy accuracy);

    const InteriorProblem& problem_;
    const NewtonStep& newton_;
    Evaluator& evaluator_;
    Filter& filter_;
    const Iterate& now_;
    PetscReal mu_;
    Merit merit_;
};

}  // namespace talweg::internal::interior
