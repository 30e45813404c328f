#pragma once

#include <petscpc.h>

// The PCs that Talweg gives to a PDE's matrix, where the user has chosen none.

namespace talweg::internal {

/// Makes `pc` the best factorization that PETSc has for the matrix.
void use_factorization(PC pc, Mat matrix, bool symmetric);
/// The same for a matrix so small that it is quick whatever the entries, which need not be set.
/// False for any other.
bool use_small_factorization(PC pc, Mat matrix);
/// Whichever is quicker for many solves with an assembled AIJ matrix.
void use_factorization_or_multigrid(PC pc, Mat matrix);

}  // namespace talweg::internal
