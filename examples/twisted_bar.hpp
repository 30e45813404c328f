#pragma once

#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <talweg/talweg.hpp>

namespace torsion {

using talweg::check;
using talweg::Owned;

/// Five-point differences for v.stiffness v / 2 + load.v, with |v| <= the distance to the boundary.
struct Bar {
    Bar(PetscInt n, PetscReal twist) {
        check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                           n, n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, grid.out()));
        check(DMSetUp(grid));
        check(DMCreateMatrix(grid, stiffness.out()));
        for (Owned<Vec>* u : {&v, &load, &lower, &upper})
            check(DMCreateGlobalVector(grid, u->out()));

        const PetscReal h = 1.0 / (n + 1);
        DMDALocalInfo own;
        PetscReal** distance = nullptr;
        check(DMDAGetLocalInfo(grid, &own));
        check(DMDAVecGetArray(grid, upper, &distance));
        for (PetscInt j = own.ys; j < own.ys + own.ym; ++j) {
            for (PetscInt i = own.xs; i < own.xs + own.xm; ++i) {
                distance[j][i] = h * std::min({i + 1, j + 1, n - i, n - j});
                const MatStencil row{0, j, i, 0};
                for (const auto& [di, dj] : {std::array{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
                    const MatStencil column{0, j + dj, i + di, 0};
                    if (std::min(column.i, column.j) < 0 || std::max(column.i, column.j) == n)
                        continue;
                    const PetscReal entry = di == 0 && dj == 0 ? 4 : -1;
                    check(
                        MatSetValuesStencil(stiffness, 1, &row, 1, &column, &entry, INSERT_VALUES));
                }
            }
        }
        check(DMDAVecRestoreArray(grid, upper, &distance));
        check(MatAssemblyBegin(stiffness, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(stiffness, MAT_FINAL_ASSEMBLY));
        check(VecAXPBY(lower, -1, 0, upper));
        check(VecSet(load, -twist * h * h));
    }

    Owned<DM> grid;
    Owned<Mat> stiffness;
    Owned<Vec> v, load, lower, upper;
};

}  // namespace torsion
