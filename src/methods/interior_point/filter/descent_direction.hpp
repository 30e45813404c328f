#pragma once

#include <functional>

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal::interior {

/// Prepares the system with shifts of at least `least`, and raises them until `solve` gives a
/// direction of descent. That is unusable if no shift helps. Where the solver tells no inertia, the
/// curvature along the step decides (Chiang and Zavala, 2016).
Direction descent_direction(NewtonStep& newton, InertiaCorrection& correction, const Iterate& now,
                            const Curvature& curvature, Shifts least,
                            const std::function<Direction()>& solve);

}  // namespace talweg::internal::interior
