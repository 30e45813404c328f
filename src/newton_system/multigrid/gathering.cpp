#include "newton_system/multigrid/gathering.hpp"

#include <algorithm>

#include "petsc/matrices.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// With fewer, a rank spends longer on its messages than on its sweeps.
constexpr PetscInt least_nodes_a_rank = 2000;

/// The first of each `group` neighbouring ranks takes the rows of them all.
Owned<IS> rows_by_groups(Mat matrix, int group, const Team& team) {
    const PetscInt* starts = nullptr;
    check(MatGetOwnershipRanges(matrix, &starts));
    const int rank = team.rank();
    const PetscInt count =
        rank % group == 0 ? starts[std::min(rank + group, team.size())] - starts[rank] : 0;
    Owned<IS> rows;
    check(ISCreateStride(team.comm(), count, starts[rank], 1, rows.out()));
    return rows;
}

Owned<Mat> moved(Mat matrix, IS rows, IS columns) {
    Owned<Mat> result;
    check(MatCreateSubMatrix(matrix, rows, columns, MAT_INITIAL_MATRIX, result.out()));
    return result;
}

}  // namespace

void gather_small_levels(std::vector<CoarseSpace>& spaces) {
    int finer_group = 1;
    for (CoarseSpace& space : spaces) {
        const Team team(PetscObjectComm(as_object(space.stiffness)));
        const PetscInt wanted =
            std::max<PetscInt>(rows_of(space.stiffness) / least_nodes_a_rank, 1);
        // Each group joins whole groups of the finer level.
        int group = finer_group;
        while (group * wanted < team.size()) group *= 2;
        if (group == 1) continue;
        const Owned<IS> nodes = rows_by_groups(space.stiffness, group, team);
        space.interpolation = moved(space.interpolation,
                                    rows_by_groups(space.interpolation, finer_group, team), nodes);
        space.stiffness = moved(space.stiffness, nodes, nodes);
        finer_group = group;
    }
}

}  // namespace talweg::internal
