// The solver type "talweg": the functions that TAO calls.

#include <petsc/private/taoimpl.h>
#include <talweg/tao.h>

#include <algorithm>
#include <string>
#include <talweg/solver.hpp>

#include "petsc/compat.hpp"
#include "petsc/vectors.hpp"
#include "tao/error_codes.hpp"
#include "tao/former_type.hpp"
#include "tao/kept_flags.hpp"
#include "tao/tao_progress.hpp"

namespace talweg::tao {

namespace {

/// TAO's convergence test decides, so Talweg's own must not end the run before it.
constexpr PetscReal unreachable_tolerance = 1e-14;

/// What stays with a Tao object from its latest solve.
struct Memory {
    std::string summary = "no solve yet";
    std::string former_type;
    KeptFlags flags;
    Owned<Vec> y, z;  ///< z is laid out as TAO's solution
    PetscReal barrier_parameter = 0;
};

Memory& memory_of(Tao tao) { return *static_cast<Memory*>(tao->data); }

/// Gives one of TAO's own vectors the layout of another; none for null. One that fits is kept,
/// since the user may hold it.
void provide(Vec& slot, Vec layout) {
    PetscInt has = -1;
    PetscInt needs = -1;
    if (slot) check(VecGetSize(slot, &has));
    if (layout) check(VecGetSize(layout, &needs));
    if (has == needs) return;
    check(VecDestroy(&slot));
    if (!layout) return;
    check(VecDuplicate(layout, &slot));
    check(VecSet(slot, 0));
}

void provide_vectors(Tao tao) {
    provide(tao->gradient, tao->solution);
    provide(tao->stepdirection, tao->solution);
    provide(tao->DE, tao->eq_constrained ? tao->constraints_equality : nullptr);
    provide(tao->DI, tao->ineq_constrained ? tao->constraints_inequality : nullptr);
}

std::string prefix_of(Tao tao) {
    const char* prefix = nullptr;
    check(TaoGetOptionsPrefix(tao, &prefix));
    return std::string(prefix ? prefix : "") + "talweg_";
}

Options options_for(Tao tao) {
    PetscInt limit = 0;
    check(TaoGetMaximumIterations(tao, &limit));
    return with_flags(comm_of(tao), {.tolerance = unreachable_tolerance,
                                     .max_iterations = std::max<PetscInt>(limit, 0),
                                     .prefix = prefix_of(tao)});
}

/// For a run that Talweg ended before TAO's test did.
TaoConvergedReason reason_for(Status status) {
    switch (status) {
        case Status::optimal:
            return TAO_CONVERGED_USER;
        case Status::acceptable:
            return TAO_CONVERGED_STEPTOL;
        case Status::iteration_limit:
            return TAO_DIVERGED_MAXITS;
        case Status::stalled:
            return TAO_DIVERGED_LS_FAILURE;
        case Status::evaluation_error:
            return TAO_DIVERGED_NAN;
        default:
            return TAO_DIVERGED_USER;
    }
}

void warn(Tao tao, const std::string& text) {
    if (text.empty()) return;
    check(PetscFPrintf(comm_of(tao), PETSC_STDERR, "Talweg warning: %s\n", text.c_str()));
}

void run(Tao tao) {
    provide_vectors(tao);
    tao->reason = TAO_CONTINUE_ITERATING;
    Memory& memory = memory_of(tao);
    const KeptFlags::Restored flags(memory.flags);
    Options options = options_for(tao);
    warn(tao, recover_problem(tao, memory.former_type));
    TaoProblem problem(tao, options);
    TaoProgress progress(tao, problem);
    options.on_iterate = [&](const Iterate& iterate) { return progress.report(iterate); };
    const Owned<Vec> z = tao->recycle && memory.z ? problem.from_tao(memory.z) : Owned<Vec>();
    const WarmStart warm_start{memory.y, z, memory.barrier_parameter};

    const Owned<Vec> x = problem.from_tao(tao->solution);
    const Result result =
        solve(problem.problem(), x, options, tao->recycle ? warm_start : WarmStart{});
    problem.routines().rethrow_failure();
    // An error in a product of the user's is TaoSolve's too.
    const bool failed =
        result.status == Status::linear_solver_failed || result.status == Status::evaluation_error;
    if (failed && internal::latest_failure)
        throw RoutineFailed(internal::latest_failure, result.message);

    memory.summary = "method " + to_string(result.method);
    if (tao->reason == TAO_CONTINUE_ITERATING) {
        tao->reason = reason_for(result.status);
        memory.summary += " ended " + to_string(result.status) + ": " + result.message;
        if (problem.is_complementarity() && tao->reason > 0) {
            tao->reason = TAO_DIVERGED_LS_FAILURE;
            memory.summary += "; but the complementarity residual has not met TAO's tolerances";
        }
        progress.publish({.iteration = result.iterations,
                          .x = x,
                          .y = result.y,
                          .z = result.z,
                          .objective = result.objective});
        if (tao->printreason) {
            check(PetscPrintf(comm_of(tao), "  Talweg: %s\n", memory.summary.c_str()));
        }
    }
    for (const std::string& warning : result.warnings) warn(tao, warning);
    warn(tao, problem.routines().rejections());
    tao->ksp_its = tao->ksp_tot_its = result.linear_iterations;
    memory.y = Owned<Vec>(progress.y());
    memory.z = new_vector(progress.z() ? tao->solution : nullptr);
    if (memory.z) problem.multipliers_to_tao(progress.y(), progress.z(), memory.z);
    memory.barrier_parameter = result.barrier_parameter;
}

PetscErrorCode solve_operation(Tao tao) {
    return as_error_code("TaoSolve_Talweg", [&] { run(tao); });
}

PetscErrorCode set_up_operation(Tao tao) {
    return as_error_code("TaoSetUp_Talweg", [&] {
        // Those of an earlier PDIPM point into storage that went with it.
        provide(tao->DE, nullptr);
        provide(tao->DI, nullptr);
        provide_vectors(tao);
    });
}

/// The gradient of the Lagrangian without bounds is lower + upper, with lower >= 0 >= upper.
PetscErrorCode bound_multipliers_operation(Tao tao, Vec lower, Vec upper) {
    return as_error_code("TaoComputeDual_Talweg", [&] {
        Vec z = memory_of(tao).z;
        if (!z) throw Error("there are no multipliers before TaoSolve");
        const internal::Reading both(z);
        const internal::Writing below(lower), above(upper);
        for (std::size_t i = 0; i < both.size(); ++i) {
            below[i] = std::max<PetscReal>(-both[i], 0);
            above[i] = std::min<PetscReal>(-both[i], 0);
        }
    });
}

PetscErrorCode view_operation(Tao tao, PetscViewer viewer) {
    return PetscViewerASCIIPrintf(viewer, "Talweg: %s\n", memory_of(tao).summary.c_str());
}

PetscErrorCode destroy_operation(Tao tao) {
    delete &memory_of(tao);
    tao->data = nullptr;
    tao->ops->computedual = nullptr;
    return PetscErrorCode{};
}

PetscErrorCode create(Tao tao) {
    return as_error_code("TaoCreate_Talweg", [&] {
        internal::take_default_tolerances(tao);
        tao->data = new Memory;
        // TaoSetType changes the name last.
        if (const char* type = internal::as_object(tao)->type_name)
            memory_of(tao).former_type = type;
        tao->ops->setup = set_up_operation;
        // The type of the second argument differs between PETSc's versions.
        tao->ops->setfromoptions = [](Tao own, auto items) {
            return as_error_code("TaoSetFromOptions_Talweg", [&] {
                memory_of(own).flags.remember(prefix_of(own));
                Tao brgn = former_brgn(own);
                if (!brgn) return;
                check(TaoSetOptionsPrefix(brgn, internal::as_object(own)->prefix));
                check(brgn->ops->setfromoptions(brgn, items));
            });
        };
        tao->ops->solve = solve_operation;
        tao->ops->view = view_operation;
        tao->ops->computedual = bound_multipliers_operation;
        tao->ops->destroy = destroy_operation;
        // Never used, but programs tune these two without asking whether they exist.
        check(KSPCreate(comm_of(tao), &tao->ksp));
        check(TaoLineSearchCreate(comm_of(tao), &tao->linesearch));
        check(TaoLineSearchSetType(tao->linesearch, TAOLINESEARCHUNIT));
    });
}

}  // namespace
}  // namespace talweg::tao

extern "C" {

PetscErrorCode TalwegTaoRegister() {
    return talweg::tao::as_error_code("TalwegTaoRegister", [] {
        talweg::check(TaoRegister(TAOTALWEG, talweg::tao::create));
        talweg::tao::keep_regularizers();
    });
}

/// PETSc calls the function of this name when it loads libtalweg.
PetscErrorCode PetscDLLibraryRegister_talweg() { return TalwegTaoRegister(); }

/// Fortran's spelling.
void talwegtaoregister_(PetscErrorCode* code) { *code = TalwegTaoRegister(); }
}
