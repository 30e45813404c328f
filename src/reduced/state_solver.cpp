#include "reduced/state_solver.hpp"

#include <limits>
#include <utility>

#include "model/validation.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/blocks.hpp"
#include "petsc/default_pcs.hpp"
#include "petsc/events.hpp"
#include "petsc/matrices.hpp"
#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Line searches compare values that differ in their last digits, so solves must be tight.
constexpr PetscReal newton_tolerance = 1e-10;
constexpr PetscReal krylov_tolerance = 1e-11;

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
    copy_entries(control, control_);
    check(VecCopy(state_, trial_));
    preconditioner_fits_ = false;
    try {
        if (equation_.solve) {
            count_state_solves(1);
            call_together(team_, "equation.solve", {.control = control_}, [&] {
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
    transposing_ = false;
    check(KSPSetReusePreconditioner(ksp(), PETSC_FALSE));
    check(SNESSolve(snes(), nullptr, trial_));
    SNESConvergedReason reason{};
    PetscInt steps = 0;
    check(SNESGetConvergedReason(snes(), &reason));
    check(SNESGetIterationNumber(snes(), &steps));
    count_state_solves(steps);
    if (reason < 0) {
        throw PointRejected(std::string("the state solve ended with ") +
                            SNESConvergedReasons[reason] + rejection_);
    }
    preconditioner_fits_ = steps > 0 && iterates(ksp());
}

void StateSolver::linearize() {
    symmetric_.reset();
    update_jacobians(equation_, point(), team_);
}

void StateSolver::solve_adjoint(Vec rhs, Vec solution) {
    count_state_solves(1);
    if (!equation_.solve_adjoint) {
        if (!symmetric_) symmetric_ = acts_symmetric(equation_.state_jacobian.matrix);
        return solve_by_ksp("adjoint", *symmetric_ ? KSPSolve : KSPSolveTranspose, rhs, solution);
    }
    call_together(team_, "equation.solve_adjoint", point(),
                  [&] { equation_.solve_adjoint(point(), rhs, solution); });
}

void StateSolver::solve_linearized(Vec rhs, Vec solution) {
    count_state_solves(1);
    if (!equation_.solve_linearized) return solve_by_ksp("linearized", KSPSolve, rhs, solution);
    call_together(team_, "equation.solve_linearized", point(),
                  [&] { equation_.solve_linearized(point(), rhs, solution); });
}

/// One preconditioner serves every linear solve at a point.
void StateSolver::solve_by_ksp(const char* name, LinearSolve solve, Vec rhs, Vec solution) {
    const bool reuse = std::exchange(preconditioner_fits_, true);
    check(KSPSetReusePreconditioner(ksp(), reuse ? PETSC_TRUE : PETSC_FALSE));
    transposing_ = solve == KSPSolveTranspose;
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
    check(SNESGetKSP(snes, &ksp));
    check(KSPSetOperators(ksp, jacobian.matrix, entries));
    check(KSPSetTolerances(ksp, krylov_tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    choose_preconditioner(ksp, entries);
    if (equation_.configure_snes) {
        call_together(team_, "equation.configure_snes", {},
                      [&] { equation_.configure_snes(snes); });
    }
    check(SNESSetFromOptions(snes));
    return snes_ = snes;
}

void StateSolver::choose_preconditioner(KSP ksp, Mat entries) {
    PC pc = pc_of(ksp);
    if (is_given(equation_.solver)) {
        check(KSPSetType(ksp, KSPFGMRES));
        return set_shell(pc, "the user's solver",
                         [this](Vec in, Vec out) { apply_users_solver(in, out); });
    }
    if (!has_entries(entries)) return check(PCSetType(pc, PCNONE));
    if (use_small_factorization(pc, entries)) return;
    if (has_flag(equation_.prefix, "-pc_type")) return;
    if (!is_aij(entries)) {
        return set_shell(pc, "the default for an AIJ copy", [this, entries](Vec in, Vec out) {
            check((transposing_ ? PCApplyTranspose : PCApply)(pc_for_copy_of(entries), in, out));
        });
    }
    update_state_jacobian(equation_, point(), team_);
    use_factorization_or_multigrid(pc, entries);
}

/// PETSc's defaults for other formats are weak, and some crash on a rank without rows.
PC StateSolver::pc_for_copy_of(Mat entries) {
    if (watch_.look(entries) == MatrixWatch::Change::none && pc_of_copy_) return pc_of_copy_;
    pc_of_copy_ = {};
    const Owned<Mat> copy = as_aij(entries);
    watch_.look(entries);  // converting a nest advances the counters of its blocks
    Owned<PC> pc;
    check(PCCreate(team_.comm(), pc.out()));
    check(PCSetOperators(pc, copy, copy));
    if (!use_small_factorization(pc, copy)) use_factorization_or_multigrid(pc, copy);
    return pc_of_copy_ = pc;
}

void StateSolver::apply_users_solver(Vec rhs, Vec solution) {
    if (!users_solver_)
        users_solver_.emplace(team_, equation_.solver, equation_.prefix, "equation.solver");
    const PartialJacobian& jacobian = equation_.state_jacobian;
    Mat matrix = jacobian.preconditioner ? jacobian.preconditioner : jacobian.matrix;
    try {
        if (watch_.look(matrix) != MatrixWatch::Change::none) users_solver_->set_up(matrix);
    } catch (const Unsuitable& reason) {
        throw PointRejected(std::string("equation.solver failed: ") + reason.what());
    }
    transposing_ ? users_solver_->solve_transposed(rhs, solution)
                 : users_solver_->solve(rhs, solution);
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
            call_together(solver.team_, "equation.residual", {state, solver.control_}, [&] {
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
        update_state_jacobian(solver.equation_, {state, solver.control_}, solver.team_);
    });
}

}  // namespace talweg::internal
