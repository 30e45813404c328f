// Stokes flow in the unit square by Uzawa's method. The velocity u minimizes the viscous energy
// |grad u|^2 / 2 - force.u among the fields with div u = 0, and the multiplier is the pressure.
//
// The grid is staggered: a cell has the pressure at its center, and its two unknown velocities on
// its left and lower faces. The dual function is well conditioned on every grid, so the number of
// iterations does not grow with -n.

#include <cmath>
#include <talweg/duality.hpp>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

using talweg::check;
using talweg::Owned;

namespace {

/// The equations for n by n cells. A velocity on a wall is kept as an unknown that nothing moves.
struct Stokes {
    explicit Stokes(PetscInt cells) : n(cells), h(1 / static_cast<PetscReal>(n)) {
        PetscInt own = PETSC_DECIDE, all = n * n, first = 0, last = 0;
        check(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &all));
        check(MatCreateAIJ(PETSC_COMM_WORLD, 2 * own, 2 * own, 2 * all, 2 * all, 5, nullptr, 4,
                           nullptr, viscosity.out()));
        check(MatCreateAIJ(PETSC_COMM_WORLD, own, 2 * own, all, 2 * all, 4, nullptr, 2, nullptr,
                           inflow.out()));
        check(MatCreateVecs(inflow, load.out(), zero.out()));
        check(MatGetOwnershipRange(inflow, &first, &last));
        for (PetscInt cell = first; cell < last; ++cell) {
            add_face(cell, 0, cell % n, cell / n);
            add_face(cell, 1, cell / n, cell % n);
        }
        for (Mat matrix : {viscosity, inflow}) {
            check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
            check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
        }
        check(VecAssemblyBegin(load));
        check(VecAssemblyEnd(load));
    }

    /// The velocity along `axis`, in the cell at position `along` that axis and `across` it.
    void add_face(PetscInt cell, PetscInt axis, PetscInt along, PetscInt across) const {
        const PetscInt face = 2 * cell + axis;
        const PetscInt ahead = axis == 0 ? 2 : 2 * n, beside = axis == 0 ? 2 * n : 2;
        const auto couple = [&](bool inside, PetscInt other) {
            if (inside) check(MatSetValue(viscosity, face, other, -1, INSERT_VALUES));
        };
        const bool beside_wall = across == 0 || across == n - 1;  // no slip, half a cell away
        check(MatSetValue(viscosity, face, face, beside_wall ? 5 : 4, INSERT_VALUES));
        if (along < n - 1) check(MatSetValue(inflow, cell, face + ahead, -h, INSERT_VALUES));
        if (along == 0) return;
        check(MatSetValue(inflow, cell, face, h, INSERT_VALUES));
        couple(along > 1, face - ahead);
        couple(along < n - 1, face + ahead);
        couple(across > 0, face - beside);
        couple(across < n - 1, face + beside);
        // The force lifts the fluid in proportion to x.
        const PetscReal x = (static_cast<PetscReal>(across) + 0.5) * h;
        if (axis == 1) check(VecSetValue(load, face, -100 * x * h * h, INSERT_VALUES));
    }

    PetscInt n;
    PetscReal h;
    Owned<Mat> viscosity, inflow;
    Owned<Vec> load, zero;
};

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(
        argc, argv, "Stokes flow by Uzawa's method.\n  -n 16  cells a side\n", [] {
            PetscInt n = 16;
            check(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
            if (n < 2 || n > 30'000) throw talweg::Error("-n must be between 2 and 30000");
            const Stokes stokes(n);
            talweg::Problem problem;
            problem.objective = talweg::quadratic(stokes.viscosity, stokes.load);
            problem.constraints = talweg::linear_equalities(stokes.inflow, stokes.zero);

            Owned<Vec> velocity;
            check(VecDuplicate(stokes.load, velocity.out()));
            check(VecSet(velocity, 0));
            const talweg::Result result = talweg::solve(
                problem, velocity, {.method = talweg::Method::uzawa, .monitor = true});

            // At a saddle point, no other velocity has a lower Lagrangian under this pressure.
            const PetscReal gap =
                talweg::duality_gap(problem, velocity, result.y, {.read_flags = false});
            check(PetscPrintf(PETSC_COMM_WORLD, "Duality gap      %.2e\n", gap));
            return std::abs(gap) <= 1e-6 * std::abs(result.objective) ? result.exit_status() : 1;
        });
}
