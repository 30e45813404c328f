#pragma once

#include "model/model.hpp"
#include "model/scaling.hpp"

// Proofs about problems with linear constraints. Each function checks a candidate against the
// user's own data, and returns it cleaned and normalized if it holds, or null.

namespace talweg::internal {

/// Farkas's proof: the rows, summed with the weights y, cannot hold anywhere within the bounds.
/// Rounding errors keep it from excluding all x: it covers those up to `reach` times the given one.
Owned<Vec> proof_of_infeasibility(Model& model, const Scaling& scaling, Vec x, Vec y,
                                  PetscReal reach);

/// A direction that leaves no bound or row, and along which a convex quadratic objective with this
/// gradient falls for ever.
Owned<Vec> proof_of_unboundedness(Model& model, const Scaling& scaling, Vec gradient,
                                  Vec direction);

}  // namespace talweg::internal
