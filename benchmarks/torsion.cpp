// Elastic-plastic torsion of a square bar, by Talweg or by one of TAO's solvers for bounds:
//
//     minimize  integral of |grad v|^2 / 2 - twist v   subject to  |v| <= distance to the boundary

#include <petsctao.h>

#include <string>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "default_flags.hpp"
#include "measurement.hpp"
#include "twisted_bar.hpp"

namespace {

using talweg::check;
using talweg::Owned;
using torsion::Bar;

const char* const help =
    "-solver talweg, or a TAO type such as tron, gpcg, bntr, bnls, bqpip, bqnls\n"
    "-n 1000 interior points a side, -twist 5\n";

int run_talweg(const Bar& bar) {
    const talweg::Problem problem{.objective = talweg::quadratic(bar.stiffness, bar.load),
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
    const Bar& bar = *static_cast<const Bar*>(context);
    PetscReal curved = 0, linear = 0;
    check(MatMult(bar.stiffness, v, g));
    check(VecDot(g, v, &curved));
    check(VecDot(bar.load, v, &linear));
    *f = curved / 2 + linear;
    return VecAXPY(g, 1, bar.load);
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

int run_tao(Bar& bar, const std::string& type) {
    const PetscReal start = benchmark::now();
    Owned<Tao> tao;
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, type.c_str()));
    check(TaoSetSolution(tao, bar.v));
    check(TaoSetVariableBounds(tao, bar.lower, bar.upper));
    check(TaoSetObjectiveAndGradient(tao, nullptr, objective, &bar));
    check(TaoSetHessian(tao, bar.stiffness, bar.stiffness, constant_hessian, nullptr));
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
        Bar bar(static_cast<PetscInt>(benchmark::number_flag("-n", 1000)),
                benchmark::number_flag("-twist", 5));
        const std::string solver = benchmark::word_flag("-solver", "talweg");
        return solver == "talweg" ? run_talweg(bar) : run_tao(bar, solver);
    });
}
