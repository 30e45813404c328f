#pragma once

#include "model/model.hpp"

// How the dual methods and phase I show that constraints cannot hold.

namespace talweg::internal {

/// The side that a multiplier points at. Either will do for zero.
inline PetscReal side_of(PetscReal multiplier, PetscReal lower, PetscReal upper) {
    return multiplier > 0 ? upper : lower;
}

/// The largest coefficient of each row at the model's Jacobian; 1 where that says nothing.
Owned<Vec> row_sizes(const Model& model);

/// Throws Stop (infeasible) if the sum of the rows with these weights is violated at x, and no move
/// within the bounds or the set lessens that. For convex rows this is Farkas's proof. c and the
/// model's Jacobian must be those of x.
void stop_if_rows_conflict(Model& model, Vec x, Vec c, Vec weights);

}  // namespace talweg::internal
