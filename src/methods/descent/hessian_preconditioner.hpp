#pragma once

#include <petscksp.h>

#include <talweg/options.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// An AIJ copy of a Hessian's entries to build a preconditioner from. Its diagonal is positive, and
/// variables where `mask` is zero are cut off from the others. A null mask cuts nothing.
Owned<Mat> entries_to_precondition(Mat entries, Vec mask, Team& team);

/// |H_ii|, with zeros replaced by the largest of them. Returns whether there were zeros.
bool positive_diagonal(Mat aij, Vec diagonal, Team& team);

/// Settles LinearSolver::automatic: multigrid for a large matrix that looks like a discrete
/// Laplacian, and else krylov.
LinearSolver suitable_solver(Mat aij, bool bounds, Team& team);

/// Cholesky for direct, algebraic multigrid for multigrid, and incomplete Cholesky on each rank's
/// block for krylov.
void set_preconditioner(PC pc, LinearSolver kind, const Team& team);

}  // namespace talweg::internal
