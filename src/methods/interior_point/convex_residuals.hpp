#pragma once

#include "methods/interior_point/primal_dual.hpp"

namespace talweg::internal {

/// The KKT test's relative residuals, made stricter in two ways that matter on ill-posed LPs and
/// QPs, where a point can pass that test with an objective that is wrong in the third digit.
///
/// Complementarity becomes a full duality gap: it charges each violation with its multiplier, and
/// each variable with its stationarity residual. With `by_columns`, stationarity is also measured
/// against each variable's own terms, for a cheap variable may have far to go.
Residuals strict_residuals(const InteriorState& state, bool by_columns);

/// Turns the state's residuals into those of the problem of least squared violation, in which row j
/// gives way by `elasticity` y_j / scale_j^2, and the objective is dropped.
void make_rows_elastic(InteriorState& state, PetscReal elasticity);

}  // namespace talweg::internal
