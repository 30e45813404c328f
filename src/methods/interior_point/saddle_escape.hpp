#pragma once

#include "methods/interior_point/trial_point.hpp"

// A saddle point or a maximum satisfies the KKT conditions too, and a symmetric start leads
// straight to one.

namespace talweg::internal {

/// Looks for a step of max norm 1 along the rows that curves down, by inverse iteration. Returns
/// the curvature of the scaled problem along it, or 0. It finds none unless the system tells the
/// inertia.
PetscReal find_negative_curvature(InteriorState& state, NewtonStep& newton,
                                  const Curvature& hessian, PetscReal dual_shift, PrimalDual& step);

/// Takes such a step if that lowers the Lagrangian, and then returns true. `step` is work space.
bool leave_saddle(InteriorState& state, NewtonStep& newton, TrialPoint& trial,
                  const Curvature& hessian, PrimalDual& step);

}  // namespace talweg::internal
