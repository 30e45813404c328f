#pragma once

#include "model/inner_solver.hpp"

namespace talweg::internal {

/// The one set whose operations are whole solves.
ConvexSet make_polyhedron(const Constraints& constraints, const Bounds& bounds,
                          MakeInnerSolver make_solver);

}  // namespace talweg::internal
