#include "newton_system/iterative/krylov_solver.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Multigrid that needs more than the first limit is not working.
constexpr PetscInt first_limit = 60;

/// A basis is most of the memory of a large solve, and good multigrid needs hardly any. So it
/// starts short, and grows once a solve has been slow.
constexpr PetscInt short_basis = 2;
constexpr PetscInt most_iterations_on_short_basis = 10;
constexpr PetscInt usual_basis = 30;
constexpr PetscInt most_iterations_on_usual_basis = 20;
constexpr PetscInt patient_basis = 100;

/// Values that no user would choose, to tell whether they chose any.
constexpr PetscReal unset_tolerance = 0.987654321;
constexpr PetscInt unset_limit = 987'654'321;

}  // namespace

bool may_have_user_pc(const Options& options) {
    return options.preconditioner.apply || options.configure_ksp ||
           has_flag(options.prefix, "-pc_type");
}

KrylovSolver::KrylovSolver(const SystemContext& context)
    : context_(context), ksp_(make_ksp(context.model.team(), context.options.prefix)) {
    const bool saddle = context.model.traits().rows > 0;
    check(KSPSetType(ksp_, saddle ? KSPFGMRES : KSPCG));
    check(KSPGMRESSetRestart(ksp_, short_basis));
    check(KSPSetTolerances(ksp_, unset_tolerance, 0, PETSC_MAX_REAL, unset_limit));
    if (context.options.configure_ksp) {
        context.model.team().guard("configure_ksp", [&] { context.options.configure_ksp(ksp_); });
        context.model.team().reduce({});
    }

    PC pc = nullptr;
    PCType type = nullptr;
    check(KSPGetPC(ksp_, &pc));
    check(PCGetType(pc, &type));
    const bool own_pc = !type && !has_flag(context.options.prefix, "-pc_type");
    if (own_pc) check(PCSetType(pc, PCSHELL));
    check(KSPSetFromOptions(ksp_));
    if (name() == "CG" && !has_flag(context.options.prefix, "-ksp_norm_type")) {
        check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
    }
    if (!own_pc) {
        // The user's PC sees the plain Newton matrix, so it moves inside a shell that unweighs.
        user_pc_ = Owned<PC>(pc);
        Owned<PC> shell;
        check(PCCreate(context.model.team().comm(), shell.out()));
        check(KSPSetPC(ksp_, shell));
    }

    PetscReal tolerance = 0;
    PetscInt limit = 0;
    check(KSPGetTolerances(ksp_, &tolerance, nullptr, nullptr, &limit));
    if (tolerance != unset_tolerance) user_tolerance_ = tolerance;
    if (limit != unset_limit) user_limit_ = limit;
    if (name() == "FGMRES") check(KSPGMRESGetRestart(ksp_, &basis_));
    if (basis_ != short_basis || has_flag(context.options.prefix, "-ksp_gmres_restart")) basis_ = 0;
}

void KrylovSolver::lengthen_basis(PetscInt length) {
    if (basis_ == 0 || basis_ >= length) return;
    basis_ = length;
    check(KSPGMRESSetRestart(ksp_, length));
}

std::string KrylovSolver::name() const {
    KSPType type = nullptr;
    check(KSPGetType(ksp_, &type));
    std::string text = type;
    for (char& c : text) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
    return text;
}

void KrylovSolver::detach() {
    if (std::exchange(attached_, nullptr)) check(KSPReset(ksp_));
}

void KrylovSolver::attach(Formulation& form) {
    if (attached_ == &form) return;
    detach();
    attached_ = &form;
    const Owned<Mat> matrix =
        symmetric_shell(form.rhs(), [&form](Vec in, Vec out) { form.multiply(in, out); });
    PC pc = nullptr;
    check(KSPSetOperators(ksp_, matrix, matrix));
    check(KSPGetPC(ksp_, &pc));
    set_shell(pc, "Talweg", [&form](Vec in, Vec out) { form.precondition(in, out); });
}

KrylovSolver::Outcome KrylovSolver::solve(Formulation& form, PetscReal relative, bool has_guess,
                                          PetscInt cap) {
    attach(form);
    if (!form.quick_to_converge()) lengthen_basis(usual_basis);
    PetscBool one_shot = PETSC_FALSE;
    check(PetscObjectTypeCompare(as_object(ksp_), KSPPREONLY, &one_shot));
    check(KSPSetInitialGuessNonzero(ksp_, has_guess && !one_shot ? PETSC_TRUE : PETSC_FALSE));
    check(KSPSetTolerances(
        ksp_, user_tolerance_.value_or(relative), PETSC_DEFAULT, PETSC_DEFAULT,
        user_limit_.value_or(std::min(cap, patient_limit_.value_or(first_limit)))));
    Outcome outcome{solve_with(ksp_, context_.model.team(), form.rhs(), form.solution()), relative};
    context_.work.add(outcome.iterations);
    if (outcome.iterations > most_iterations_on_short_basis) lengthen_basis(usual_basis);
    if (outcome.iterations > most_iterations_on_usual_basis) lengthen_basis(patient_basis);
    if (outcome.converged()) return outcome;

    const Owned<Vec> residual = filled_like(form.rhs());
    form.multiply(form.solution(), residual);
    check(VecAXPY(residual, -1, form.rhs()));
    outcome.reduction = norm(residual) / norm(form.rhs());
    return outcome;
}

bool KrylovSolver::be_patient(PetscInt limit) {
    if (std::exchange(patient_limit_, limit)) return false;
    lengthen_basis(patient_basis);
    return !user_limit_;
}

}  // namespace talweg::internal
