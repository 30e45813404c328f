#include "methods/descent/hessian_preconditioner.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Inserting missing diagonal entries one by one would take quadratic time.
void make_room_on_diagonal(Mat aij, Vec layout) {
    const PetscInt local = local_size(layout);
    const PetscInt global = global_size(layout);
    Owned<Mat> diagonal;
    check(MatCreateAIJ(comm_of(layout), local, local, global, global, 1, nullptr, 0, nullptr,
                       diagonal.out()));
    check(MatDiagonalSet(diagonal, layout, INSERT_VALUES));
    check(MatAXPY(aij, 1, diagonal, DIFFERENT_NONZERO_PATTERN));
}

}  // namespace

bool positive_diagonal(Mat aij, Vec diagonal, Team& team) {
    check(MatGetDiagonal(aij, diagonal));
    const Writing entries(diagonal);
    std::array<PetscReal, 2> maxima{};
    auto& [largest, has_zeros] = maxima;
    for (PetscReal& entry : entries) {
        entry = std::abs(entry);
        largest = std::max(largest, entry);
        if (entry == 0) has_zeros = 1;
    }
    team.reduce({}, maxima);
    std::replace(entries.begin(), entries.end(), PetscReal{0}, largest > 0 ? largest : 1);
    return has_zeros != 0;
}

Owned<Mat> entries_to_precondition(Mat entries, Vec mask, Team& team) {
    Owned<Mat> copy = as_aij(entries);
    if (copy == entries) check(MatDuplicate(entries, MAT_COPY_VALUES, copy.out()));
    Owned<Vec> diagonal;
    check(MatCreateVecs(copy, diagonal.out(), nullptr));
    if (positive_diagonal(copy, diagonal, team)) make_room_on_diagonal(copy, diagonal);
    if (mask) check(MatDiagonalScale(copy, mask, mask));
    check(MatDiagonalSet(copy, diagonal, INSERT_VALUES));
    check(MatSetOption(copy, MAT_SYMMETRIC, PETSC_TRUE));
    return copy;
}

LinearSolver suitable_solver(Mat aij, bool bounds, Team& team) {
    const LocalRows rows(aij);
    std::array<PetscReal, 4> sums{static_cast<PetscReal>(rows.rows())};
    PetscReal &size = sums[0], &diagonal = sums[1], &negative = sums[2], &positive = sums[3];
    rows.for_each([&](PetscInt i, PetscInt j, PetscReal value) {
        if (i == j) {
            diagonal += value;
        } else {
            (value < 0 ? negative : positive) += std::abs(value);
        }
    });
    team.reduce(sums);
    const bool rows_cancel = std::abs(diagonal + positive - negative) < 0.1 * diagonal;
    const bool laplacian = rows_cancel && positive <= 0.5 * negative;
    // With bounds, many rough solves each pay for a set-up of their own.
    const bool large = size >= (bounds ? 200'000 : 20'000);
    return large && laplacian ? LinearSolver::multigrid : LinearSolver::krylov;
}

void set_preconditioner(PC pc, LinearSolver kind, const Team& team) {
    PetscBool available = PETSC_FALSE;
    if (kind == LinearSolver::multigrid) {
        check(PetscHasExternalPackage("hypre", &available));
        check(PCSetType(pc, available ? PCHYPRE : PCGAMG));
    } else if (kind == LinearSolver::direct) {
        check(PetscHasExternalPackage("mumps", &available));
        check(PCSetType(pc, available || team.size() == 1 ? PCCHOLESKY : PCREDUNDANT));
        if (available) check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
        check(PCFactorSetMatOrderingType(pc, available ? MATORDERINGEXTERNAL : MATORDERINGND));
    } else {
        check(PCSetType(pc, team.size() == 1 ? PCICC : PCBJACOBI));
    }
}

}  // namespace talweg::internal
