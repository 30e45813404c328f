#pragma once

#include <petscmat.h>

#include <string>
#include <talweg/owned.hpp>
#include <vector>

namespace talweg::internal {

/// A coarser level: the interpolation P from it, and its Galerkin matrix P^T K P.
struct CoarseSpace {
    Owned<Mat> interpolation;
    Owned<Mat> stiffness;
    bool of_aggregates = false;
};

/// The quick kind may skip a level, where that is known to pay. A mass matrix needs none.
enum class Coarsening { none, quick, careful };

/// The levels that PETSc's algebraic multigrid finds below an AIJ matrix, finest first. There are
/// none if it is small, or has no strong couplings. The PC is BoomerAMG, or GAMG in a PETSc
/// without hypre, and reads its flags under `prefix`.
std::vector<CoarseSpace> coarsen(Mat stiffness, Coarsening coarsening, const std::string& prefix);

/// Coarsening ends at about this many nodes.
inline constexpr PetscInt coarsest_nodes = 60;

}  // namespace talweg::internal
