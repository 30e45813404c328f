#pragma once

#include "newton_system/multigrid/coarsening.hpp"

namespace talweg::internal {

/// Where each rank has coarsened its own part, two coarse grids may not match, and the
/// interpolation then has a step between them. This turns the steps into slopes.
void smooth_seams(Mat stiffness, CoarseSpace& space);

}  // namespace talweg::internal
