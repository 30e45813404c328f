#include "reduced/state_solver.hpp"

#include <limits>
#include <utility>

#include "model/validation.hpp"
#include "petsc/compat.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Line searches compare values that differ in their last digits, so solves must be tight.
constexpr PetscReal newton_tolerance = 1e-10;
constexpr PetscReal krylov_tolerance = 1e-11;
/// Up to this size a factorization is quick even in three dimensions.
constexpr PetscInt largest_factorized = 20'000;

void choose_preconditioner(PC pc, Mat matrix, PetscInt size) {
    if (!has_entries(matrix)) return check(PCSetType(pc, PCNONE));
    for (MatSolverType package : {MATSOLVERUMFPACK, MATSOLVERMUMPS, MATSOLVERPETSC}) {
        PetscBool available = PETSC_FALSE;
        check(MatGetFactorAvailable(matrix, package, MAT_FACTOR_LU, &available));
        if (!available || size > largest_factorized) continue;
        check(PCSetType(pc, PCLU));
        return check(PCFactorSetMatSolverType(pc, package));
    }
    // Unlike BoomerAMG, GAMG keeps its smoothers in a transposed solve.
    if (is_aij(matrix)) check(PCSetType(pc, PCGAMG));
}

/// Whether it would put up with the preconditioner of a nearby matrix.
bool iterates(KSP ksp) {
    PetscBool once = PETSC_FALSE;
    check(PetscObjectTypeCompare(as_object(ksp), KSPPREONLY, &once));
    return !once;
}

}  // namespace

StateSolver::StateSolver(const StateProblem& description, Team& team)
    : equation_(description.equation),
      team_(team),
      state_(copy_of(description.state)),
      control_(filled_like(description.control)),
      trial_(filled_like(description.state)) {}

void StateSolver::solve(Vec control) {
    check(VecCopy(control, control_));
    check(VecCopy(state_, trial_));
    preconditioner_fits_ = false;
    try {
        if (equation_.solve) {
            call_together(team_, "equation.solve", [&] {
                equation_.solve({trial_, control_});
                const std::string where = first_non_finite(trial_);
                if (!where.empty()) throw PointRejected("the state holds " + where);
            });
        } else {
            solve_by_snes();
        }
    } catch (...) {
        // A solve that broke off may leave a locked vector and a failed factorization behind.
        snes_ = {};
        trial_ = filled_like(state_);
        throw;
    }
    check(VecCopy(trial_, state_));
}

void StateSolver::solve_by_snes() {
    rejection_.clear();
    check(KSPSetReusePreconditioner(ksp(), PETSC_FALSE));
    check(SNESSolve(snes(), nullptr, trial_));
    SNESConvergedReason reason{};
    PetscInt steps = 0;
    check(SNESGetConvergedReason(snes(), &reason));
    check(SNESGetIterationNumber(snes(), &steps));
    if (reason < 0) {
        throw PointRejected(std::string("the state solve ended with ") +
                            SNESConvergedReasons[reason] + rejection_);
    }
    preconditioner_fits_ = steps > 0 && iterates(ksp());
}

void StateSolver::update(const char* name, const PartialJacobian& jacobian, StateAndControl at) {
    if (!jacobian.update) return;
    call_together(team_, name, [&] { jacobian.update(at, jacobian.matrix); });
    mark_changed(jacobian.matrix);
}

void StateSolver::update_jacobians(StateAndControl at) {
    update("equation.state_jacobian.update", equation_.state_jacobian, at);
    update("equation.control_jacobian.update", equation_.control_jacobian, at);
}

void StateSolver::solve_adjoint(Vec rhs, Vec solution) {
    if (!equation_.solve_adjoint) return solve_by_ksp("adjoint", KSPSolveTranspose, rhs, solution);
    call_together(team_, "equation.solve_adjoint",
                  [&] { equation_.solve_adjoint(point(), rhs, solution); });
}

void StateSolver::solve_linearized(Vec rhs, Vec solution) {
    if (!equation_.solve_linearized) return solve_by_ksp("linearized", KSPSolve, rhs, solution);
    call_together(team_, "equation.solve_linearized",
                  [&] { equation_.solve_linearized(point(), rhs, solution); });
}

/// One preconditioner serves every linear solve at a point.
void StateSolver::solve_by_ksp(const char* name, LinearSolve solve, Vec rhs, Vec solution) {
    const bool reuse = std::exchange(preconditioner_fits_, true);
    check(KSPSetReusePreconditioner(ksp(), reuse ? PETSC_TRUE : PETSC_FALSE));
    check(solve(ksp(), rhs, solution));
    KSPConvergedReason reason{};
    check(KSPGetConvergedReason(ksp(), &reason));
    if (reason > 0) return;
    snes_ = {};
    throw PointRejected(format("the %s solve ended with %s", name, KSPConvergedReasons[reason]));
}

SNES StateSolver::snes() {
    if (snes_) return snes_;
    const PartialJacobian& jacobian = equation_.state_jacobian;
    Mat entries = jacobian.preconditioner ? jacobian.preconditioner : jacobian.matrix;
    Owned<SNES> snes;
    check(SNESCreate(team_.comm(), snes.out()));
    check(SNESSetOptionsPrefix(snes, equation_.prefix.c_str()));
    check(SNESSetFunction(snes, filled_like(state_), residual_for_snes, this));
    check(SNESSetJacobian(snes, jacobian.matrix, entries, jacobian_for_snes, this));
    check(SNESSetTolerances(snes, PETSC_DEFAULT, newton_tolerance, PETSC_DEFAULT, PETSC_DEFAULT,
                            PETSC_DEFAULT));
    KSP ksp = nullptr;
    PC pc = nullptr;
    check(SNESGetKSP(snes, &ksp));
    check(KSPSetOperators(ksp, jacobian.matrix, entries));
    check(KSPSetTolerances(ksp, krylov_tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    check(KSPGetPC(ksp, &pc));
    choose_preconditioner(pc, entries, global_size(state_));
    if (equation_.configure_snes) {
        call_together(team_, "equation.configure_snes", [&] { equation_.configure_snes(snes); });
    }
    check(SNESSetFromOptions(snes));
    return snes_ = snes;
}

KSP StateSolver::ksp() {
    KSP ksp = nullptr;
    check(SNESGetKSP(snes(), &ksp));
    return ksp;
}

PetscErrorCode StateSolver::residual_for_snes(SNES, Vec state, Vec residual, void* self) {
    auto& solver = *static_cast<StateSolver*>(self);
    return shielded([&] {
        try {
            call_together(solver.team_, "equation.residual", [&] {
                solver.equation_.residual({state, solver.control_}, residual);
            });
        } catch (const PointRejected& rejection) {
            // Newton's line search backs away from an infinite residual.
            solver.rejection_ = std::string(" after ") + rejection.what();
            for (PetscReal& entry : Writing(residual)) {
                entry = std::numeric_limits<PetscReal>::infinity();
            }
        }
    });
}

PetscErrorCode StateSolver::jacobian_for_snes(SNES, Vec state, Mat, Mat, void* self) {
    auto& solver = *static_cast<StateSolver*>(self);
    return shielded([&] {
        solver.update("equation.state_jacobian.update", solver.equation_.state_jacobian,
                      {state, solver.control_});
    });
}

}  // namespace talweg::internal
