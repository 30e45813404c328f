#pragma once

#include <cmath>
#include <vector>

#include "plate.hpp"
#include "tracking.hpp"

// The problems of the examples boundary_control and convection_control.

namespace plate {

inline PetscReal everywhere(Point) { return 1; }
inline PetscReal on_boundary(Point p) { return p[0] * (1 - p[0]) * p[1] * (1 - p[1]) < 1e-12; }

/// Sets the temperature u of the air along the edge, between 0 and 3, so that the middle of the
/// plate takes on a tilted temperature: -Laplace y = 0, and dy/dn = 10 (u - y) on the boundary.
inline tracking::Simulation boundary_control(const Elements& elements, PetscReal alpha) {
    constexpr PetscReal transfer = 10;
    const Owned<Mat> edge = elements.boundary_mass();
    const Owned<IS> all = elements.select(everywhere), outer = elements.select(on_boundary);
    tracking::Simulation s;
    s.K = elements.stiffness(1);
    check(MatAXPY(s.K, transfer, edge, DIFFERENT_NONZERO_PATTERN));
    check(MatCreateSubMatrix(edge, all, outer, MAT_INITIAL_MATRIX, s.B.out()));
    check(MatScale(s.B, transfer));
    check(MatCreateSubMatrix(edge, outer, outer, MAT_INITIAL_MATRIX, s.R.out()));
    s.Q = elements.mass([](Point p) { return std::hypot(p[0] - 0.5, p[1] - 0.5) < 0.3; });
    s.target = elements.interpolate([](Point p) { return 4 * p[0] * p[0] + p[1] * p[1]; });
    s.alpha = alpha;
    s.u_min = 0;
    s.u_max = 3;
    return s;
}

/// A matrix with a row for each region, which integrates over it.
inline Owned<Mat> integrals(const Elements& elements, const std::vector<Field>& regions) {
    const Owned<Vec> one = elements.interpolate(everywhere),
                     weights = elements.interpolate(everywhere);
    MPI_Comm comm = PetscObjectComm(reinterpret_cast<PetscObject>(Vec(one)));
    const auto count = static_cast<PetscInt>(regions.size());
    PetscInt first = 0, end = 0, size = 0;
    check(VecGetOwnershipRange(one, &first, &end));
    check(VecGetSize(one, &size));
    Owned<Mat> columns, rows;
    check(MatCreateAIJ(comm, end - first, PETSC_DECIDE, size, count, count, nullptr, count, nullptr,
                       columns.out()));
    for (PetscInt j = 0; j < count; ++j) {
        const PetscReal* weight = nullptr;
        check(MatMult(elements.mass(regions[j]), one, weights));
        check(VecGetArrayRead(weights, &weight));
        for (PetscInt i = first; i < end; ++i) {
            check(MatSetValue(columns, i, j, weight[i - first], INSERT_VALUES));
        }
        check(VecRestoreArrayRead(weights, &weight));
    }
    check(MatAssemblyBegin(columns, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(columns, MAT_FINAL_ASSEMBLY));
    check(MatTranspose(columns, MAT_INITIAL_MATRIX, rows.out()));
    return rows;
}

/// Releases a dye u >= 0 into a stream, so that its concentration y makes a spot:
/// -diffusion Laplace y + wind.grad y = u, and y = 0 on the boundary. Each half of the square, left
/// and right, may release `budget` at most.
inline tracking::Simulation convection_control(const Elements& elements, PetscReal alpha,
                                               PetscReal diffusion, PetscReal budget) {
    const Owned<IS> outer = elements.select(on_boundary);
    tracking::Simulation s;
    s.K = elements.stiffness(diffusion, [](Point p) { return Point{1, 0.8 - 1.2 * p[0]}; });
    s.B = elements.mass(everywhere);
    s.Q = s.R = elements.mass(everywhere);
    check(MatZeroRowsIS(s.K, outer, 1, nullptr, nullptr));
    check(MatZeroRowsIS(s.B, outer, 0, nullptr, nullptr));
    s.target = elements.interpolate(
        [](Point p) { return std::exp(-30 * std::pow(std::hypot(p[0] - 0.6, p[1] - 0.6), 2)); });
    s.alpha = alpha;
    s.u_min = 0;
    if (std::isinf(budget)) return s;

    s.budget = integrals(elements,
                         {[](Point p) { return p[0] < 0.5; }, [](Point p) { return p[0] >= 0.5; }});
    check(MatCreateVecs(s.budget, nullptr, s.budget_limit.out()));
    check(VecSet(s.budget_limit, budget));
    return s;
}

}  // namespace plate
