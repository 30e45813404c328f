#pragma once

#include "model/kkt_test.hpp"
#include "petsc/errors.hpp"

// The only way to the status `unbounded`, together with a feasible point.

namespace talweg::internal {

/// A ray from x that leaves no bound, raises no row's violation, and along which f falls without
/// limit. Coefficients decide that where there are any; callbacks are followed along the ray.
/// Returns `direction` cleaned and normalized, or null. The model's Jacobian ends as that of x.
Owned<Vec> proof_of_unboundedness(KktTest& kkt, Vec x, Vec direction);

/// What ends a run that has such a ray from a feasible point.
Stop unbounded_along(Owned<Vec> ray);

}  // namespace talweg::internal
