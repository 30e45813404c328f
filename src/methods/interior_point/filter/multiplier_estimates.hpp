#pragma once

#include "methods/interior_point/filter/evaluator.hpp"

// The equalities' multipliers that make the gradient of the Lagrangian least.

namespace talweg::internal::interior {

/// The iterate with those, or with zeros if they are implausibly large.
Iterate with_estimated_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at);

/// The same, but it keeps its own unless the new ones are clearly better.
Iterate with_better_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at);

/// After restoration, whose multipliers mean nothing to the objective: the estimate, with the
/// sides' multipliers those of the central path at mu.
Iterate with_fresh_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at, PetscReal mu);

}  // namespace talweg::internal::interior
