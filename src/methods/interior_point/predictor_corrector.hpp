#pragma once

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal {

/// Mehrotra's predictor and corrector, and Gondzio's centrality correctors, for one iterate.
class PredictorCorrector {
public:
    PredictorCorrector(const InteriorState& state, NewtonStep& newton);

    /// Solves for the step to mu = 0, and returns the mu that its success suggests.
    PetscReal predict(const Accuracy& accuracy, SolveQuality& quality);
    /// Replaces the predictor by the step to `mu`, with the predictor's second-order term.
    SolveQuality correct(PetscReal mu, const Accuracy& accuracy);
    /// Lengthens the step by moving outlying products toward mu, while that pays.
    void center(PetscReal mu, int most_solves, const Accuracy& accuracy);
    /// The plain Newton step to `mu`.
    SolveQuality aim(PetscReal mu, const Accuracy& accuracy);

    PrimalDual step;
    StepLengths reach;  ///< the longest steps to the boundary, up to a little over 1

private:
    SolveQuality solve(const Accuracy& accuracy, PrimalDual& into, StepLengths& lengths);

    const InteriorState& state_;
    NewtonStep& newton_;
    std::optional<PrimalDual> trial_;
};

}  // namespace talweg::internal
