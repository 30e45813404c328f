#pragma once

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal::interior {

/// Mehrotra's start: the least move from a point that meets the equalities, the least multipliers
/// that balance the gradient there, and both shifted inside. A `generous` one also heeds sides that
/// are far away. The result is yet to be assessed.
Iterate least_squares_start(NewtonStep& newton, Iterate at, const Curvature& curvature,
                            bool generous);

}  // namespace talweg::internal::interior
