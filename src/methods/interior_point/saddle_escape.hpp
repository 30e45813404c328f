#pragma once

#include "methods/interior_point/trial_point.hpp"

namespace talweg::internal {

/// A saddle point or a maximum satisfies the KKT conditions too, and a symmetric start leads
/// straight to one. This looks for negative curvature along the constraints, by inverse iteration.
/// If a step that way lowers the Lagrangian it takes it, and returns true. It needs a system
/// that tells the inertia. `step` is work space.
bool leave_saddle(InteriorState& state, NewtonStep& newton, TrialPoint& trial, PrimalDual& step,
                  const Curvature& hessian);

}  // namespace talweg::internal
