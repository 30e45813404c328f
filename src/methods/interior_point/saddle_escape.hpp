#pragma once

#include "methods/interior_point/trial_point.hpp"

namespace talweg::internal {

/// A saddle point or a maximum satisfies the KKT conditions too, and a symmetric start leads
/// straight to one. This looks for negative curvature along the constraints, by inverse iteration
/// with the system as it was last prepared, under the primal shift `shift`. If a step that way
/// lowers the barrier function it takes it, and returns true. `step` is work space.
bool leave_saddle(InteriorState& state, NewtonStep& newton, TrialPoint& trial, PrimalDual& step,
                  PetscReal shift, PetscReal mu);

}  // namespace talweg::internal
