#pragma once

#include "methods/interior_point/interior_problem.hpp"

// An equality may pin a variable to its bound, as an initial condition often does. The feasible set
// then has no interior, and the multipliers of the barrier problem are infinite. So equalities
// yield: each becomes c = b + compliance * y, at a cost of compliance * y^2 / 2, in the scaled
// problem. The compliance fades with mu, which keeps those multipliers at a constant size.

namespace talweg::internal::interior {

/// Zero unless some bound's multiplier has grown large: ill-conditioned rows would suffer by it.
PetscReal compliance_at(const InteriorProblem& problem, const Iterate& now, PetscReal mu);

/// This rank's share of compliance * u.v over the equalities, in the units of f.
PetscReal yield_product(const InteriorProblem& problem, Vec u, Vec v);

}  // namespace talweg::internal::interior
