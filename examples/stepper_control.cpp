// Heats a cube to follow a target in time. Talweg gets a stepper, and no space-time matrix.

#include <petscdmda.h>

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

using talweg::check, talweg::Owned, talweg::StateAndControl;
const char* const help = "Heats a cube of -n 8 points a side, in 16 steps. Takes -talweg_*.\n";
constexpr PetscInt any = PETSC_DECIDE;

/// Implicit Euler for y_t - Laplace y = u until t = 1: (1 - dt Laplace) y_k - y_(k-1) = dt u_k.
/// In a history, each rank holds its points for the first step, then for the second, and so on.
struct Stepper {
    Stepper(PetscInt n, PetscInt count) : steps(count) {
        check(DMDACreate3d(PETSC_COMM_WORLD, {}, {}, {}, DMDA_STENCIL_STAR, n, n, n, any, any, any,
                           1, 1, nullptr, nullptr, nullptr, grid.out()));
        check(DMSetUp(grid));
        check(DMDAGetLocalInfo(grid, &own));
        points = own.xm * own.ym * own.zm;
        check(DMCreateMatrix(grid, step.out()));
        const PetscReal flux = (n + 1.0) * (n + 1) / steps;
        for (PetscInt p = 0; p < points; ++p) {
            for (int s = 0; s < 7; ++s) {  // the six neighbours, and the point itself
                MatStencil row = place(p), at = row;
                PetscInt& moved = s < 2 ? at.i : s < 4 ? at.j : at.k;
                moved += s == 6 ? 0 : s % 2 * 2 - 1;
                const PetscReal entry = s == 6 ? 1 + 6 * flux : -flux;
                if (moved >= 0 && moved < n)
                    check(MatSetValuesStencil(step, 1, &row, 1, &at, &entry, INSERT_VALUES));
            }
        }
        check(MatAssemblyBegin(step, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(step, MAT_FINAL_ASSEMBLY));
        for (auto* v : {&now, &load, &change}) check(DMCreateGlobalVector(grid, v->out()));
        check(VecGetOwnershipRange(now, &before, nullptr));
        check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
        check(KSPSetOperators(ksp, step, step));
        check(KSPGetPC(ksp, &pc));
        check(PCSetType(pc, PetscDefined(HAVE_HYPRE) ? PCHYPRE : PCGAMG));
        check(PetscOptionsInsertString(nullptr, "-ksp_type cg -ksp_rtol 1e-8"));
        check(KSPSetFromOptions(ksp));
    }

    [[nodiscard]] MatStencil place(PetscInt p) const {
        return {own.zs + p / own.xm / own.ym, own.ys + p / own.xm % own.ym, own.xs + p % own.xm, 0};
    }

    /// Goes through time, or back. body() finds the slice of `in` in `load`, and leaves that of
    /// `out` in `result`. `now` starts as zero.
    template <class Body>
    void sweep(Vec in, Vec out, bool backward, Vec result, Body body) const {
        check(VecSet(now, 0));
        for (PetscInt s = 0; s < steps; ++s) {
            const PetscInt first = steps * before + points * (backward ? steps - 1 - s : s);
            Owned<IS> slice;
            check(ISCreateStride(PETSC_COMM_WORLD, points, first, 1, slice.out()));
            check(VecISCopy(in, slice, SCATTER_REVERSE, load));
            body();
            check(VecISCopy(out, slice, SCATTER_FORWARD, result));
        }
    }

    template <bool backward>
    static PetscErrorCode multiply(Mat K, Vec y, Vec out) {
        Stepper* s = nullptr;
        check(MatShellGetContext(K, &s));
        s->sweep(y, out, backward, s->change, [&] {
            check(MatMult(s->step, s->load, s->change));
            check(VecAXPY(s->change, -1, s->now));
            check(VecCopy(s->load, s->now));
        });
        return PetscErrorCode{};
    }

    /// Each step corrects the one before it: exactly, or by one cycle of multigrid.
    void solve(Vec rhs, Vec y, bool backward, bool exactly = false) const {
        sweep(rhs, y, backward, now, [&] {
            check(MatMult(step, now, change));
            check(VecAXPBYPCZ(load, 1, -1, 1, now, change));
            check(exactly ? KSPSolve(ksp, load, change) : PCApply(pc, load, change));
            check(VecAXPY(now, 1, change));
        });
    }

    PetscInt steps, points = 0, before = 0;  // the points of this rank, and of lower ones
    DMDALocalInfo own{};
    Owned<DM> grid;
    Owned<Mat> step;
    Owned<KSP> ksp;
    PC pc = nullptr;
    Owned<Vec> now, load, change;
};

int heat() {
    PetscInt n = 8, steps = 16;
    check(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
    Stepper stepper(n, steps);
    const PetscInt size = steps * stepper.points;
    const PetscReal cell = std::pow(n + 1, -3) / steps, alpha = 1e-3;
    Owned<Mat> K, B, Q, R;
    check(MatCreateShell(PETSC_COMM_WORLD, size, size, any, any, &stepper, K.out()));
    for (auto [operation, product] : {std::pair{MATOP_MULT, &Stepper::multiply<false>},
                                      {MATOP_MULT_TRANSPOSE, &Stepper::multiply<true>}})
        check(MatShellSetOperation(K, operation, reinterpret_cast<void (*)()>(product)));
    for (auto [A, value] : {std::pair{&B, -1.0 / steps}, {&Q, cell}, {&R, alpha * cell}})
        check(MatCreateConstantDiagonal(PETSC_COMM_WORLD, size, size, any, any, value, A->out()));
    Owned<Vec> y, u, goal, miss, lower, upper;
    for (auto* v : {&y, &u, &goal, &miss, &lower, &upper}) check(MatCreateVecs(K, v->out(), {}));
    PetscReal* wanted = nullptr;
    check(VecGetArray(goal, &wanted));
    for (PetscInt p = 0; p < size; ++p) {
        const auto [k, j, i, c] = stepper.place(p % stepper.points);
        const PetscInt step = p / stepper.points + 1;
        const auto wave = [&](PetscInt m) { return std::sin(M_PI * (m + 1) / (n + 1)); };
        wanted[p] = wave(i) * wave(j) * wave(k) * std::cos(M_PI * step / steps);
    }
    check(VecRestoreArray(goal, &wanted));
    check(VecSet(lower, -10));
    check(VecSet(upper, 10));
    const double start = MPI_Wtime();
    stepper.solve(goal, miss, false, true);
    check(PetscPrintf(PETSC_COMM_WORLD, "One forward solve: %.3f s\n", MPI_Wtime() - start));

    talweg::StateProblem heating{.state = y, .control = u, .control_bounds = {lower, upper}};
    heating.hessian = {.state = Q, .control = R};
    heating.objective.value = [&](StateAndControl at) {
        PetscReal error = 0, cost = 0;
        check(VecWAXPY(miss, -1, goal, at.state));
        check(VecNorm(miss, NORM_2, &error));
        check(VecNorm(at.control, NORM_2, &cost));
        return cell * (error * error + alpha * cost * cost) / 2;
    };
    heating.objective.gradient = [&](StateAndControl at, StateAndControl out) {
        check(VecAXPBYPCZ(out.state, cell, -cell, 0, at.state, goal));
        check(MatMult(R, at.control, out.control));
    };
    heating.equation = {.state_jacobian = {K}, .control_jacobian = {B}};
    heating.equation.residual = [&](StateAndControl at, Vec r) {
        check(MatMult(K, at.state, r));
        check(MatMultAdd(B, at.control, r, r));
    };
    heating.equation.solver = {
        .solve = [&](Vec b, Vec x) { stepper.solve(b, x, false); },
        .solve_transposed = [&](Vec b, Vec x) { stepper.solve(b, x, true); }};
    return talweg::FullSpace(heating).solve({.monitor = true}).exit_status();
}

int main(int argc, char** argv) { return talweg::run_program(argc, argv, help, heat); }
