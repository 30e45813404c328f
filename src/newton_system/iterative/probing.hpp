#pragma once

#include "newton_system/newton_system.hpp"

namespace talweg::internal {

/// Estimates the Euclidean norm of each row of a map, from its products with a few vectors of
/// random signs. It is exact for a row with one entry. `probe` is work space for the map's input.
void estimate_row_norms(const LinearMap& map, Vec probe, Vec norms);

/// The size of the Hessian's diagonal: from its entries or its own MatGetDiagonal, or else an
/// estimate. Zero for a null Hessian.
void estimate_hessian_diagonal(const NewtonMatrix& matrix, Vec diagonal);

/// Adds the primal diagonal to such an estimate, and keeps the sum above zero.
void add_primal_diagonal(const NewtonMatrix& matrix, Vec diagonal);
/// Raises each entry to the negligible curvature of its variable.
void raise_to_negligible(const NewtonMatrix& matrix, Vec diagonal);

/// A diagonal entry of a variable that is negligible in the scaled problem.
inline PetscReal negligible_curvature(PetscReal variable_scale, const Scaling& scaling) {
    return 1e-12 / (scaling.objective * variable_scale * variable_scale);
}

}  // namespace talweg::internal
