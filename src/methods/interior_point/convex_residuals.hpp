#pragma once

#include "methods/interior_point/primal_dual.hpp"

namespace talweg::internal {

/// Turns the state's residuals into those of the problem of least squared violation, in which row j
/// gives way by `elasticity` y_j / scale_j^2, and the objective is `pull` |x / scale|^2 / 2.
void make_rows_elastic(InteriorState& state, PetscReal elasticity, PetscReal pull);

}  // namespace talweg::internal
