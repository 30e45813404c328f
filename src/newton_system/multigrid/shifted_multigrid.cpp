#include "newton_system/multigrid/shifted_multigrid.hpp"

#include <algorithm>

#include "petsc/blocks.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A shift this many times the diagonal holds a node still to the last digit.
constexpr PetscReal pinning_factor = 1e30;

}  // namespace

/// Coarsening needs a positive diagonal. What it lacks is lent, and the shift takes it back.
void ShiftedMultigrid::set_matrix(Mat matrix, Vec negligible) {
    const Owned<Mat> aij = as_aij(matrix);
    const Owned<Vec> diagonal = workspace_like(negligible);
    PetscReal least = 0;
    check(MatGetDiagonal(aij, diagonal));
    check(VecMin(diagonal, nullptr, &least));
    lift_ = {};
    if (least > 0) return multigrid_.set_stiffness(aij);

    lift_ = workspace_like(negligible);
    largest_row_terms(aij, nullptr, lift_);
    {
        const Reading own(diagonal), floor(negligible);
        const Writing lift(lift_);
        for (std::size_t i = 0; i < lift.size(); ++i)
            lift[i] = own[i] > 0 ? 0 : std::max(lift[i], floor[i]) - own[i];
    }
    multigrid_.set_stiffness(plus_diagonal(aij, lift_));
}

void ShiftedMultigrid::set_shift(Vec shift) {
    const Reading added(shift), lift(lift_);
    const std::span<SingleBlock> nodes = multigrid_.diagonal();
    for (std::size_t i = 0; i < nodes.size(); ++i)
        nodes[i].shift = std::min(added[i] - (lift_ ? lift[i] : 0), pinning_factor * nodes[i].k);
    multigrid_.hand_shift_down();
}

void ShiftedMultigrid::apply(Vec in, Vec out) {
    multigrid_.apply(Reading(in).data(), Writing(out).data());
}

}  // namespace talweg::internal
