// Elastic-plastic torsion of a square bar, by Talweg or by one of TAO's solvers for bounds:
//
//     minimize  integral of |grad v|^2 / 2 - twist v   subject to  |v| <= distance to the boundary

#include <petscdmda.h>
#include <petsctao.h>

#include <algorithm>
#include <array>
#include <string>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "default_flags.hpp"
#include "measurement.hpp"

namespace {

using talweg::check;
using talweg::Owned;

const char* const help =
    "-solver talweg, or a TAO type such as tron, gpcg, bntr, bnls, bqpip, bqnls\n"
    "-n 1000 interior points a side, -twist 5\n";

/// v.Av / 2 + b.v, by five-point differences.
struct Torsion {
    Torsion(PetscInt n, PetscReal twist) {
        const PetscReal h = 1.0 / (n + 1);
        Owned<DM> grid;
        check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                           n, n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, grid.out()));
        check(DMSetUp(grid));
        check(DMCreateMatrix(grid, A.out()));
        for (Owned<Vec>* vector : {&v, &b, &lower, &upper}) {
            check(DMCreateGlobalVector(grid, vector->out()));
        }
        check(VecSet(b, -twist * h * h));

        DMDALocalInfo box;
        PetscReal** distance = nullptr;
        check(DMDAGetLocalInfo(grid, &box));
        check(DMDAVecGetArray(grid, upper, &distance));
        for (PetscInt j = box.ys; j < box.ys + box.ym; ++j) {
            for (PetscInt i = box.xs; i < box.xs + box.xm; ++i) {
                distance[j][i] = h * std::min({i + 1, j + 1, n - i, n - j});
                const MatStencil here{0, j, i, 0};
                for (const auto& [di, dj] : {std::array{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
                    const MatStencil there{0, j + dj, i + di, 0};
                    if (std::min(there.i, there.j) < 0 || std::max(there.i, there.j) == n) continue;
                    const PetscReal value = di == 0 && dj == 0 ? 4 : -1;
                    check(MatSetValuesStencil(A, 1, &here, 1, &there, &value, INSERT_VALUES));
                }
            }
        }
        check(DMDAVecRestoreArray(grid, upper, &distance));
        check(VecAXPY(lower, -1, upper));
        check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    }

    Owned<Mat> A;
    Owned<Vec> v, b, lower, upper;
};

int run_talweg(const Torsion& bar) {
    const talweg::Problem problem{.objective = talweg::quadratic(bar.A, bar.b),
                                  .bounds = {.lower = bar.lower, .upper = bar.upper}};
    const PetscReal start = benchmark::now();
    const talweg::Result result = talweg::solve(problem, bar.v);
    benchmark::print({{"seconds", benchmark::now() - start},
                      {"objective", result.objective},
                      {"iterations", result.iterations},
                      {"linear_iterations", result.linear_iterations},
                      {"max_linear_iterations", result.max_linear_iterations}});
    return result.exit_status();
}

PetscErrorCode objective(Tao, Vec v, PetscReal* f, Vec g, void* context) {
    const Torsion& bar = *static_cast<const Torsion*>(context);
    PetscReal curved = 0, linear = 0;
    check(MatMult(bar.A, v, g));
    check(VecDot(g, v, &curved));
    check(VecDot(bar.b, v, &linear));
    *f = curved / 2 + linear;
    return VecAXPY(g, 1, bar.b);
}

PetscErrorCode constant_hessian(Tao, Vec, Mat, Mat, void*) { return PetscErrorCode{}; }

/// The flags of TAO's Krylov solver, whose prefix depends on the type.
void precondition_by_multigrid(Tao tao) {
    KSP ksp = nullptr;
    const char* prefix = nullptr;
    check(TaoGetKSP(tao, &ksp));
    if (!ksp) return;
    check(KSPGetOptionsPrefix(ksp, &prefix));
    const std::string pc = std::string(" -") + (prefix ? prefix : "") + "pc_";
    const std::string amg = pc + "hypre_boomeramg_";
    benchmark::default_flags(pc + "type hypre" + amg + "coarsen_type HMIS" + amg +
                             "interp_type ext+i" + amg + "P_max 4" + amg + "agg_nl 1");
}

int run_tao(Torsion& bar, const std::string& type) {
    const PetscReal start = benchmark::now();
    Owned<Tao> tao;
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, type.c_str()));
    check(TaoSetSolution(tao, bar.v));
    check(TaoSetVariableBounds(tao, bar.lower, bar.upper));
    check(TaoSetObjectiveAndGradient(tao, nullptr, objective, &bar));
    check(TaoSetHessian(tao, bar.A, bar.A, constant_hessian, nullptr));
    // A hundred times looser than Talweg's tolerance, and enough for the objective to agree.
    check(TaoSetTolerances(tao, 0, 0, 1e-6));
    check(TaoSetMaximumIterations(tao, 100'000));
    check(TaoSetMaximumFunctionEvaluations(tao, 1'000'000));
    precondition_by_multigrid(tao);
    check(TaoSetFromOptions(tao));
    check(TaoSolve(tao));
    const PetscReal seconds = benchmark::now() - start;

    PetscInt iterations = 0, linear_iterations = 0;
    PetscReal value = 0;
    TaoConvergedReason reason{};
    check(TaoGetSolutionStatus(tao, &iterations, &value, nullptr, nullptr, nullptr, &reason));
    check(TaoGetLinearSolveIterations(tao, &linear_iterations));
    benchmark::print({{"seconds", seconds},
                      {"objective", value},
                      {"iterations", iterations},
                      {"linear_iterations", linear_iterations}});
    return reason > 0 ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, help, [] {
        Torsion bar(static_cast<PetscInt>(benchmark::number_flag("-n", 1000)),
                    benchmark::number_flag("-twist", 5));
        const std::string solver = benchmark::word_flag("-solver", "talweg");
        return solver == "talweg" ? run_talweg(bar) : run_tao(bar, solver);
    });
}
