#pragma once

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal {

/// Mehrotra's start: the point that best satisfies the equations in the least-squares sense, with
/// gaps and multipliers then shifted to be positive and alike in size. It leaves the state to be
/// evaluated. `step` is work space. A `generous` start lets even the furthest sides set its size.
void start_by_least_squares(InteriorState& state, NewtonStep& newton, const Curvature& curvature,
                            PrimalDual& step, bool generous);

}  // namespace talweg::internal
