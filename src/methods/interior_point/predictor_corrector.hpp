#pragma once

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal::interior {

/// The mu that the success of Mehrotra's predictor, the step toward mu = 0, suggests.
PetscReal suggested_mu(const InteriorProblem& problem, const Iterate& now,
                       const Direction& predictor);

struct Correctors {
    /// Takes less of the predictor's second-order term, which Newton's method omits, after a short
    /// predictor. An exact one on an LP or a QP needs no such caution.
    bool cautious = true;
    /// Up to so many of Gondzio's lengthen the step, by moving outlying products toward mu.
    int centrality = 0;
};

/// The step toward `mu`, with its correctors.
Direction corrected(const NewtonStep& newton, const Iterate& now, Direction predictor, PetscReal mu,
                    const Accuracy& accuracy, Correctors correctors);

}  // namespace talweg::internal::interior
