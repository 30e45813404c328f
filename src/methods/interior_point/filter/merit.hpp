#pragma once

#include "methods/interior_point/interior_problem.hpp"

namespace talweg::internal::interior {

/// The two things that a step should lower, both of the scaled problem.
struct Merit {
    PetscReal violation = 0;  ///< theta: the 1-norm of the rows' defects
    PetscReal barrier = 0;    ///< phi: the objective with its logarithmic barrier
    PetscReal size = 0;       ///< of phi, without a constant in f
};

Merit merit_of(const InteriorProblem& problem, const TrialPoint& at, PetscReal mu);

/// The derivative of phi along a step.
PetscReal barrier_slope(const InteriorProblem& problem, const Iterate& now, const PrimalDual& step,
                        PetscReal mu);

/// Widens each row's gap to the distance that the row really has from its side, which can only
/// improve both measures.
void take_up_slack(const InteriorProblem& problem, TrialPoint& at);

/// Moves a trial point's multipliers along the step, each within a wide band around mu / gap.
void move_multipliers(TrialPoint& trial, const PrimalDual& step, PetscReal length, PetscReal mu);

}  // namespace talweg::internal::interior
