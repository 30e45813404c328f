#pragma once

#include "methods/interior_point/newton_step.hpp"

// Mehrotra's predictor is the step toward mu = 0. These make use of it.

namespace talweg::internal::interior {

/// The mu that the predictor's success suggests.
PetscReal suggested_mu(const InteriorProblem& problem, const Iterate& now,
                       const Direction& predictor);

/// The step toward `mu` with the predictor's second-order term, which Newton's method omits. Up to
/// `centrality_correctors` of Gondzio's then lengthen it, by moving outlying products toward mu.
Direction corrected(const NewtonStep& newton, const Iterate& now, Direction predictor, PetscReal mu,
                    const Accuracy& accuracy, int centrality_correctors = 0);

}  // namespace talweg::internal::interior
