// Stirs a slow flow in a cube toward a vortex, by a bounded body force. The field split that solves
// the flow is handed to Talweg as it is.

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

using talweg::check, talweg::Owned, talweg::StateAndControl;

const char* const help = "Stirs a Stokes flow in a cube of -n 8 cells a side. Takes -talweg_*.\n";

const std::string flow_solver =
    "-flow_ksp_type fgmres -flow_ksp_rtol 1e-8 -flow_ksp_gmres_restart 60 -flow_pc_type fieldsplit "
    "-flow_pc_fieldsplit_type schur -flow_pc_fieldsplit_schur_fact_type upper "
    "-flow_pc_fieldsplit_block_size 4 -flow_pc_fieldsplit_0_fields 0,1,2 "
    "-flow_pc_fieldsplit_1_fields 3 -flow_fieldsplit_0_ksp_type preonly "
    "-flow_fieldsplit_1_ksp_type preonly -flow_fieldsplit_1_pc_type jacobi "
    "-flow_fieldsplit_0_pc_type " +
    std::string(PetscDefined(HAVE_HYPRE) ? PCHYPRE : PCGAMG);

/// Cells are numbered along x, then y, then z. Each holds a velocity and a pressure.
struct Cube {
    explicit Cube(PetscInt side) : n(side), h(1.0 / side) {
        PetscInt all = n * n * n;
        check(PetscSplitOwnership(PETSC_COMM_WORLD, &cells, &all));
        check(MPI_Scan(&cells, &first, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
        first -= cells;
    }

    /// With so many rows and columns for each cell, and entries in a row. Calls fill(A, cell).
    template <class Fill>
    [[nodiscard]] Owned<Mat> matrix(int rows, int columns, int entries, Fill fill) const {
        Owned<Mat> A;
        check(MatCreateAIJ(PETSC_COMM_WORLD, rows * cells, columns * cells, PETSC_DETERMINE,
                           PETSC_DETERMINE, entries, nullptr, entries, nullptr, A.out()));
        for (PetscInt cell = first; cell < first + cells; ++cell) fill(A, cell);
        check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
        return A;
    }

    /// `factor` times the volume, between the first three components in each cell.
    [[nodiscard]] Owned<Mat> mass(int rows, int columns, PetscReal factor) const {
        return matrix(rows, columns, 1, [&](Mat A, PetscInt k) {
            const PetscReal entry = factor * h * h * h;
            for (int c = 0; c < std::min(rows, 3); ++c)
                check(MatSetValue(A, k * rows + c, k * columns + c, entry, ADD_VALUES));
        });
    }

    /// Finite volumes for -Laplace v + grad p and -div v, stabilized as by Brezzi and Pitkaranta.
    /// The side x = 1 is open, and the others are walls.
    void add_flow(Mat K, PetscInt cell) const {
        const auto add = [&](PetscInt row, PetscInt column, PetscReal value) {
            check(MatSetValue(K, row, column, value, ADD_VALUES));
        };
        for (int face = 0; face < 6; ++face) {
            const PetscInt d = face / 2, sign = face % 2 == 0 ? -1 : 1;
            const PetscInt stride = d == 0 ? 1 : d == 1 ? n : n * n;
            const PetscInt own = 4 * cell, next = own + 4 * sign * stride;
            const bool inner = cell / stride % n != (sign > 0 ? n - 1 : 0), open = face == 1;
            for (int c = 0; c < 4; ++c) {
                const PetscReal conductance = c < 3 ? h : -h * h * h / 12;
                if (inner) add(own + c, next + c, -conductance);
                add(own + c, own + c, inner ? conductance : open || c == 3 ? 0 : 2 * conductance);
            }
            for (const auto& [p, share] : {std::pair{next, 0.5}, {own, inner ? -0.5 : -1}}) {
                if (!inner && !(open && p == own)) continue;
                add(own + d, p + 3, share * sign * h * h);
                add(p + 3, own + d, share * sign * h * h);
            }
        }
    }

    void set_vortex(Vec flow) const {
        for (PetscInt k = first; k < first + cells; ++k) {
            const auto wave = [&](int m, PetscInt i) {
                return std::sin(m * M_PI * (i % n + 0.5) * h);
            };
            const PetscReal x = wave(1, k), y = wave(1, k / n), z = wave(1, k / n / n);
            check(VecSetValue(flow, 4 * k, x * x * wave(2, k / n) * z, INSERT_VALUES));
            check(VecSetValue(flow, 4 * k + 1, -y * y * wave(2, k) * z, INSERT_VALUES));
        }
        check(VecAssemblyBegin(flow));
        check(VecAssemblyEnd(flow));
    }

    PetscInt n, cells = PETSC_DECIDE, first = 0;
    PetscReal h;
};

PetscReal energy(Mat A, Vec v) {
    Owned<Vec> product;
    PetscReal sum = 0;
    check(VecDuplicate(v, product.out()));
    check(MatMult(A, v, product));
    check(VecDot(v, product, &sum));
    return sum / 2;
}

int stir() {
    PetscInt n = 8;
    check(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
    const Cube cube(n);
    const Owned<Mat> K = cube.matrix(4, 4, 16, [&](Mat A, PetscInt k) { cube.add_flow(A, k); });
    const Owned<Mat> B = cube.mass(4, 3, -1), Q = cube.mass(4, 4, 1), R = cube.mass(3, 3, 1e-4);
    Owned<Vec> flow, target, misfit, force, lower, upper;
    for (auto* v : {&flow, &target, &misfit}) check(MatCreateVecs(B, nullptr, v->out()));
    for (auto* v : {&force, &lower, &upper}) check(MatCreateVecs(B, v->out(), nullptr));
    cube.set_vortex(target);
    check(VecSet(lower, -25));
    check(VecSet(upper, 25));

    Owned<KSP> ksp;
    PC pc = nullptr;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    check(KSPSetOptionsPrefix(ksp, "flow_"));
    check(KSPSetOperators(ksp, K, K));
    check(PetscOptionsInsertString(nullptr, flow_solver.c_str()));
    check(KSPSetFromOptions(ksp));
    check(KSPGetPC(ksp, &pc));
    check(PCFieldSplitSetSchurPre(pc, PC_FIELDSPLIT_SCHUR_PRE_USER, cube.mass(1, 1, -1)));
    const double start = MPI_Wtime();
    check(KSPSolve(ksp, target, misfit));
    check(PetscPrintf(PETSC_COMM_WORLD, "One forward solve: %.3f s\n", MPI_Wtime() - start));

    talweg::StateProblem stirring{.state = flow, .control = force};
    stirring.control_bounds = {lower, upper};
    stirring.hessian = {.state = Q, .control = R};
    stirring.objective.value = [&](StateAndControl at) {
        check(VecWAXPY(misfit, -1, target, at.state));
        return energy(Q, misfit) + energy(R, at.control);
    };
    stirring.objective.gradient = [&](StateAndControl at, StateAndControl out) {
        check(VecWAXPY(misfit, -1, target, at.state));
        check(MatMult(Q, misfit, out.state));
        check(MatMult(R, at.control, out.control));
    };
    stirring.equation = {.state_jacobian = {K}, .control_jacobian = {B}, .solver = {.ksp = ksp}};
    stirring.equation.residual = [&](StateAndControl at, Vec r) {
        check(MatMult(K, at.state, r));
        check(MatMultAdd(B, at.control, r, r));
    };
    return talweg::FullSpace(stirring).solve({.monitor = true}).exit_status();
}

int main(int argc, char** argv) { return talweg::run_program(argc, argv, help, stir); }
