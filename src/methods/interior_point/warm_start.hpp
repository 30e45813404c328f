#pragma once

#include "methods/interior_point/interior_problem.hpp"

namespace talweg::internal::interior {

/// Whether a warm start has multipliers for all that the problem has. Fewer are a mere guess.
inline bool is_warm(const WarmStart& start, const Model& model) {
    const Traits& traits = model.traits();
    return (start.y || start.z) && (start.y || traits.rows == 0) && (start.z || !traits.bounds);
}

/// Gives an evaluated point a warm start's multipliers, and raises them and the gaps off the
/// boundary by about as much as that start misses this problem.
Iterate backed_off(const InteriorProblem& problem, Iterate at, const WarmStart& start);

}  // namespace talweg::internal::interior
