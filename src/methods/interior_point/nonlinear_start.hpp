#pragma once

#include "methods/interior_point/derivatives.hpp"

namespace talweg::internal {

/// Makes the first iterate of the filter method, strictly inside the bounds, and finds the scaling.
void start_inside(InteriorState& state, Derivatives& derivatives, Vec x,
                  const WarmStart& warm_start, const Options& options);

/// Evaluates all functions and derivatives at the state's iterate, and assesses it.
void evaluate_iterate(InteriorState& state, Derivatives& derivatives, PetscReal weight,
                      const char* where);

/// Sets the equalities' multipliers to those that make the gradient of the Lagrangian least, or to
/// zero if those are implausibly large. `step` is work space.
void estimate_multipliers(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                          PrimalDual& step);

/// The same, but keeps the present multipliers unless the new ones are clearly better.
void improve_multipliers(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                         PrimalDual& step);

}  // namespace talweg::internal
