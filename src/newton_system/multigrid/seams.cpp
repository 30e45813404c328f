#include "newton_system/multigrid/seams.hpp"

#include <cmath>

#include "petsc/halo.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// With these, a step between two planes of nodes is about as steep as its neighbours.
constexpr int sweeps = 3;
constexpr PetscReal damping = 0.9;

/// Whether two neighbours on different ranks each just copy a coarse node.
bool has_steps(Mat stiffness, Mat interpolation, Team& team) {
    const LocalRows rows(stiffness);
    const Owned<Vec> marks = new_vector(team.comm(), rows.rows());
    {
        const Writing copies(marks);
        LocalRows(interpolation).for_each([&](PetscInt i, PetscInt, PetscReal weight) {
            if (std::abs(weight - 1) < PETSC_SMALL) copies[i] = 1;
        });
    }
    const std::vector<PetscReal> ghost_copies = Halo(rows, marks).fetch(marks);
    const Reading copies(marks);
    bool found = false;
    rows.for_each([&](PetscInt i, PetscInt column, PetscReal value) {
        const PetscInt ghost = column - rows.own_columns();
        found |= ghost >= 0 && value != 0 && copies[i] != 0 && ghost_copies[ghost] != 0;
    });
    return team.any(found);
}

/// A sweep of Jacobi's method on the rows beside another rank, and the identity on the rest.
Owned<Mat> sweep_along_seams(Mat stiffness) {
    const LocalRows rows(stiffness);
    std::vector<PetscInt> row_indices, column_indices;
    std::vector<PetscReal> values;
    for (PetscInt i = 0; i < rows.rows(); ++i) {
        const auto add = [&](PetscInt column, PetscReal value) {
            row_indices.push_back(rows.global_column(i));
            column_indices.push_back(rows.global_column(column));
            values.push_back(value);
        };
        add(i, 1);
        if (rows.ghost().starts[i] == rows.ghost().starts[i + 1]) continue;
        PetscReal diagonal = 0;
        rows.for_row(i, [&](PetscInt j, PetscReal value) { diagonal += j == i ? value : 0; });
        rows.for_row(i, [&](PetscInt j, PetscReal value) { add(j, -damping * value / diagonal); });
    }
    Owned<Mat> sweep = aij_with_pattern(PetscObjectComm(as_object(stiffness)), rows.rows(),
                                        rows.rows(), row_indices, column_indices);
    check(MatSetValuesCOO(sweep, values.data(), INSERT_VALUES));
    return sweep;
}

}  // namespace

void smooth_seams(Mat stiffness, CoarseSpace& space) {
    Team team(PetscObjectComm(as_object(stiffness)));
    if (team.size() == 1 || !has_steps(stiffness, space.interpolation, team)) return;
    const Owned<Mat> sweep = sweep_along_seams(stiffness);
    for (int k = 0; k < sweeps; ++k) {
        const Owned<Mat> rough = space.interpolation;
        check(
            MatMatMult(sweep, rough, MAT_INITIAL_MATRIX, PETSC_DEFAULT, space.interpolation.out()));
        // A product otherwise holds on to its factors and its work space.
        check(MatProductClear(space.interpolation));
    }
    check(MatPtAP(stiffness, space.interpolation, MAT_INITIAL_MATRIX, PETSC_DEFAULT,
                  space.stiffness.out()));
    check(MatProductClear(space.stiffness));
}

}  // namespace talweg::internal
