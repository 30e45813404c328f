#pragma once

#include <talweg/problem.hpp>
#include <vector>

// Distributed convex sets. Each holds references to the vectors and matrices that it is given.

namespace talweg::sets {

/// lower <= x <= upper, with sides as in Bounds.
ConvexSet box(Vec lower, Vec upper);

/// The points that lie in every part. It projects by Dykstra's method.
ConvexSet intersection(std::vector<ConvexSet> parts);

}  // namespace talweg::sets
