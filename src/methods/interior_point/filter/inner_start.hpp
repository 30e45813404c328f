#pragma once

#include "methods/interior_point/filter/evaluator.hpp"

namespace talweg::internal::interior {

/// The first iterate of the filter method, strictly inside the bounds. Sets the problem's scaling.
Iterate start_inside(InteriorProblem& problem, Evaluator& evaluator, Vec x,
                     const WarmStart& warm_start);

}  // namespace talweg::internal::interior
