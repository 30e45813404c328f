/* A plain C program that solves by TAO's own solvers and by the type "talweg", and compares. It is
   not linked with Talweg unless REGISTER_BY_CALL is defined. */

#include "problems.h"
#ifdef REGISTER_BY_CALL
#include <talweg/tao.h>
#endif

#define EXPECT(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", #condition)
#define EXPECT_NEAR(a, b, tolerance)                                                    \
    PetscCheck(PetscAbsReal((a) - (b)) <= (tolerance), PETSC_COMM_SELF, PETSC_ERR_PLIB, \
               "%s = %.12g, but %s = %.12g", #a, (double)(a), #b, (double)(b))

typedef struct {
    PetscInt iterations;
    PetscReal f, gnorm, cnorm, x[16], de, di;
    TaoConvergedReason reason;
} Outcome;

static Hs71 whole = {.equality = PETSC_TRUE, .inequality = PETSC_TRUE, .hessian = PETSC_TRUE};

/* Solves with these options alone. */
static PetscErrorCode solve(Tao tao, const char* flags, Outcome* outcome) {
    PetscOptions options;
    Vec x, DE, DI;
    PetscFunctionBeginUser;
    PetscCall(PetscOptionsCreate(&options));
    PetscCall(PetscOptionsInsertString(options, flags));
    PetscCall(PetscOptionsPush(options));
    PetscCall(TaoSetFromOptions(tao));
    const PetscErrorCode code = TaoSolve(tao);
    PetscCall(PetscOptionsPop());
    PetscCall(PetscOptionsDestroy(&options));
    PetscCall(code);
    PetscCall(TaoGetSolutionStatus(tao, &outcome->iterations, &outcome->f, &outcome->gnorm,
                                   &outcome->cnorm, NULL, &outcome->reason));
    PetscCall(TaoGetSolution(tao, &x));
    PetscCall(gather(x, outcome->x));
    PetscCall(TaoGetDualVariables(tao, &DE, &DI));
    if (DE) PetscCall(gather(DE, &outcome->de));
    if (DI) PetscCall(gather(DI, &outcome->di));
    PetscFunctionReturn(0);
}

static PetscErrorCode solve_hs71(Hs71 options, const char* flags, Outcome* outcome) {
    Tao tao;
    PetscFunctionBeginUser;
    PetscCall(create_hs71(&options, &tao));
    const PetscErrorCode code = solve(tao, flags, outcome);
    PetscCall(TaoDestroy(&tao));
    PetscCall(code);
    PetscFunctionReturn(0);
}

static PetscErrorCode solve_membrane(PetscBool bounded, const char* flags, Outcome* outcome) {
    Tao tao;
    PetscFunctionBeginUser;
    PetscCall(create_membrane(bounded, &tao));
    PetscCall(solve(tao, flags, outcome));
    PetscCall(TaoDestroy(&tao));
    PetscFunctionReturn(0);
}

static PetscErrorCode constraints_and_multipliers_match_pdipm(void) {
    Outcome theirs, ours;
    Hs71 options = whole;
    PetscFunctionBeginUser;
    options.comm = PETSC_COMM_SELF; /* PDIPM fails where a rank owns no constraint */
    PetscCall(solve_hs71(options, "-tao_type pdipm -ksp_type gmres -pc_type none -ksp_rtol 1e-14",
                         &theirs));
    EXPECT(theirs.reason > 0);
    options = whole;
    for (int exact = 0; exact < 2; ++exact) {
        options.hessian = exact ? PETSC_TRUE : PETSC_FALSE;
        PetscCall(solve_hs71(options, "-tao_type talweg -tao_grtol 0", &ours));
        EXPECT(ours.reason == TAO_CONVERGED_GATOL && ours.gnorm <= 1e-8 && ours.cnorm <= 1e-8);
        EXPECT_NEAR(ours.f, 17.0140173, 1e-6); /* as published */
        for (int i = 0; i < 4; ++i) EXPECT_NEAR(ours.x[i], theirs.x[i], 1e-6);
        EXPECT_NEAR(ours.de, theirs.de, 1e-6);
        EXPECT_NEAR(ours.di, theirs.di, 1e-6);
    }
    /* A wrong sign of DE or DI in the Hessian routine would cost Newton's convergence. */
    EXPECT(ours.iterations <= 12);
    PetscFunctionReturn(0);
}

static PetscErrorCode either_kind_of_constraint_may_be_missing(void) {
    Outcome ours;
    Hs71 options = whole;
    PetscFunctionBeginUser;
    options.equality = PETSC_FALSE;
    PetscCall(solve_hs71(options, "-tao_type talweg", &ours));
    EXPECT(ours.reason > 0 && ours.di > 0);
    EXPECT_NEAR(ours.x[0] * ours.x[1] * ours.x[2] * ours.x[3], 25, 1e-5);
    options = whole;
    options.inequality = PETSC_FALSE;
    PetscCall(solve_hs71(options, "-tao_type talweg", &ours));
    EXPECT(ours.reason > 0);
    EXPECT_NEAR(ours.x[2], PetscSqrtReal(40 - 25 - 1 - 1), 1e-6);
    PetscFunctionReturn(0);
}

static PetscErrorCode inequality_bounds_are_honoured(void) {
    Outcome ours;
    Hs71 options = whole;
    Tao tao;
    Vec DI, lower, upper;
    PetscFunctionBeginUser;
    PetscCall(create_hs71(&options, &tao));
    PetscCall(TaoSetType(tao, "talweg"));
    PetscCall(TaoSetUp(tao));
    PetscCall(TaoGetDualVariables(tao, NULL, &DI));
    PetscCall(VecDuplicate(DI, &lower));
    PetscCall(VecDuplicate(DI, &upper));
    PetscCall(VecSet(lower, 2));
    PetscCall(VecSet(upper, 3));
    PetscCall(TaoSetInequalityBounds(tao, lower, upper));
    PetscCall(solve(tao, "", &ours));
    EXPECT_NEAR(ours.x[0] * ours.x[1] * ours.x[2] * ours.x[3], 27, 1e-5);

    const PetscInt cold = ours.iterations;
    PetscCall(VecSet(lower, 2.1));
    PetscCall(solve(tao, "-tao_recycle_history", &ours));
    EXPECT(ours.reason > 0 && ours.iterations < cold);

    PetscCall(VecSet(lower, 200)); /* on the sphere the product is 100 at most */
    PetscCall(VecSet(upper, 300));
    PetscCall(solve(tao, "", &ours));
    EXPECT(ours.reason == TAO_DIVERGED_USER && ours.cnorm > 1);
    PetscCall(VecDestroy(&lower));
    PetscCall(VecDestroy(&upper));
    PetscCall(TaoDestroy(&tao));
    PetscFunctionReturn(0);
}

static PetscErrorCode bounds_match_tron_and_none_match_nls(void) {
    const char* flags[] = {"-tao_type talweg", "-tao_type talweg -talweg_method newton",
                           "-tao_type talweg -talweg_method projected_lbfgs",
                           "-tao_type talweg -talweg_hessian differences",
                           "-tao_type talweg -talweg_hessian exact"};
    Outcome theirs, ours;
    PetscFunctionBeginUser;
    for (int bounded = 0; bounded < 2; ++bounded) {
        PetscCall(solve_membrane(bounded, bounded ? "-tao_type tron" : "-tao_type nls", &theirs));
        for (int k = 0; k < 5; ++k) {
            PetscCall(solve_membrane(bounded, flags[k], &ours));
            PetscCheck(ours.reason > 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s failed", flags[k]);
            for (int i = 0; i < 16; ++i) EXPECT_NEAR(ours.x[i], theirs.x[i], 1e-5);
        }
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode difference_hessians_of_tao_serve(void) {
    const char* flags[] = {"-tao_type talweg -tao_fd_hessian", "-tao_type talweg -tao_mf_hessian"};
    Outcome ours;
    Hs71 options = whole;
    PetscFunctionBeginUser;
    options.equality = options.inequality = options.hessian = PETSC_FALSE;
    for (int k = 0; k < 2; ++k) {
        PetscCall(solve_hs71(options, flags[k], &ours));
        EXPECT(ours.reason > 0);
        EXPECT_NEAR(ours.f, 4, 1e-6); /* f rises in every variable, so x = 1 */
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode count_update(Tao tao, PetscInt iteration, void* calls) {
    ++*(PetscInt*)calls;
    return 0;
}

static PetscErrorCode gradient_norm_and_update_routine_are_used(void) {
    Outcome ours;
    Tao tao;
    Mat weights;
    PetscInt updates = 0;
    PetscFunctionBeginUser;
    PetscCall(create_membrane(PETSC_FALSE, &tao));
    PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 16, 16, 9,
                                        &weights));
    PetscCall(TaoSetGradientNorm(tao, weights));
    PetscCall(TaoSetUpdate(tao, count_update, &updates));
    PetscCall(solve(tao, "-tao_type talweg -tao_gatol 2", &ours));
    EXPECT_NEAR(ours.gnorm, 3 * 4 * 0.125, 1e-12); /* the gradient at 0 is the load */
    PetscCall(solve(tao, "-tao_gatol 1e-8 -tao_max_it 3 -talweg_method gradient", &ours));
    EXPECT(updates == 3);
    PetscCall(MatDestroy(&weights));
    PetscCall(TaoDestroy(&tao));
    PetscFunctionReturn(0);
}

static PetscErrorCode bound_multipliers_balance_the_load(void) {
    Outcome ours;
    Tao tao;
    Vec x, DL, DU;
    PetscReal lower[16], upper[16];
    PetscFunctionBeginUser;
    PetscCall(create_membrane(PETSC_TRUE, &tao));
    PetscCall(TaoSetOptionsPrefix(tao, "sheet_"));
    PetscCall(solve(tao, "-sheet_tao_type talweg -sheet_talweg_max_iterations 1", &ours));
    EXPECT(ours.reason == TAO_DIVERGED_MAXITS && ours.iterations == 1);
    PetscCall(solve(tao, "", &ours));
    PetscCall(TaoGetSolution(tao, &x));
    PetscCall(VecDuplicate(x, &DL));
    PetscCall(VecDuplicate(x, &DU));
    PetscCall(TaoComputeDualVariables(tao, DL, DU));
    PetscCall(gather(DL, lower));
    PetscCall(gather(DU, upper));
    EXPECT_NEAR(lower[0], 0, 1e-6);
    EXPECT_NEAR(lower[8], 0.125, 1e-6); /* where the membrane lies flat */
    EXPECT_NEAR(upper[8], 0, 1e-6);
    PetscCall(VecDestroy(&DL));
    PetscCall(VecDestroy(&DU));
    PetscCall(TaoDestroy(&tao));
    PetscFunctionReturn(0);
}

static PetscErrorCode tolerances_and_limits_give_their_reasons(void) {
    const struct {
        const char* flags;
        TaoConvergedReason reason;
    } cases[] = {{"-tao_type talweg -tao_gatol 1e-2 -tao_catol 1e-2", TAO_CONVERGED_GATOL},
                 {"-tao_type talweg -tao_grtol 1e-3 -tao_crtol 1e-2", TAO_CONVERGED_GRTOL},
                 {"-tao_type talweg -tao_gttol 1e-2 -tao_crtol 1e-2", TAO_CONVERGED_GTTOL},
                 {"-tao_type talweg -tao_fmin 18 -tao_catol 1", TAO_CONVERGED_MINF},
                 {"-tao_type talweg -talweg_tolerance 1e-2", TAO_CONVERGED_USER},
                 {"-tao_type talweg -tao_max_it 2", TAO_DIVERGED_MAXITS},
                 {"-tao_type talweg -tao_max_funcs 4", TAO_DIVERGED_MAXFCN}};
    Outcome tight, ours;
    Hs71 options = whole;
    PetscFunctionBeginUser;
    PetscCall(solve_hs71(whole, "-tao_type talweg", &tight));
    for (int k = 0; k < 7; ++k) {
        PetscCall(solve_hs71(whole, cases[k].flags, &ours));
        PetscCheck(ours.reason == cases[k].reason && ours.iterations < tight.iterations,
                   PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s gave the reason %d", cases[k].flags,
                   (int)ours.reason);
    }
    options.shift = NAN;
    PetscCall(solve_hs71(options, "-tao_type talweg", &ours));
    EXPECT(ours.reason == TAO_DIVERGED_NAN);
    PetscFunctionReturn(0);
}

/* Checks that TAO's status describes its solution, and stops at the third iterate. */
static PetscErrorCode monitor(Tao tao, void* calls) {
    PetscInt iteration;
    PetscReal shown, f;
    Vec x;
    PetscFunctionBeginUser;
    PetscCall(TaoGetSolutionStatus(tao, &iteration, &shown, NULL, NULL, NULL, NULL));
    PetscCall(TaoGetSolution(tao, &x));
    PetscCall(TaoComputeObjective(tao, x, &f));
    EXPECT(iteration == (*(PetscInt*)calls)++);
    EXPECT_NEAR(shown, f, 1e-12);
    if (iteration == 3) PetscCall(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
    PetscFunctionReturn(0);
}

static PetscErrorCode monitors_and_history_see_every_iterate(void) {
    Outcome ours;
    Hs71 options = whole;
    Tao tao;
    KSP ksp;
    PetscInt calls = 0, length;
    PetscReal objectives[10];
    PetscFunctionBeginUser;
    PetscCall(create_hs71(&options, &tao));
    PetscCall(TaoSetType(tao, "talweg"));
    PetscCall(TaoGetKSP(tao, &ksp));
    PetscCall(KSPSetType(ksp, KSPPREONLY));
#if PETSC_VERSION_GE(3, 21, 0)
    PetscCall(TaoMonitorSet(tao, monitor, &calls, NULL));
#else
    PetscCall(TaoSetMonitor(tao, monitor, &calls, NULL));
#endif
    PetscCall(TaoSetConvergenceHistory(tao, objectives, NULL, NULL, NULL, 10, PETSC_TRUE));
    PetscCall(solve(tao, "-tao_monitor -tao_view", &ours));
    PetscCall(TaoGetConvergenceHistory(tao, NULL, NULL, NULL, NULL, &length));
    EXPECT(ours.reason == TAO_CONVERGED_USER && calls == 4 && length == 4);
    EXPECT(objectives[3] == ours.f);
    PetscCall(TaoDestroy(&tao));
    PetscFunctionReturn(0);
}

static PetscErrorCode errors_come_back_as_codes_on_every_rank(void) {
    Outcome ours;
    Hs71 options = whole;
    PetscFunctionBeginUser;
    options.failing_gradient = 4;
#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY)
    petscstack.check = PETSC_FALSE; /* errors leave their frames behind */
#endif
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode failed = solve_hs71(options, "-tao_type talweg", &ours);
    const PetscErrorCode unfit = solve_hs71(whole, "-tao_type talweg -talweg_method lbfgs", &ours);
    const PetscErrorCode misspelt = solve_hs71(whole, "-tao_type talweg -talweg_metod 1", &ours);
    PetscCall(PetscPopErrorHandler());
    EXPECT(failed == PETSC_ERR_FILE_READ);
    EXPECT(unfit == PETSC_ERR_ARG_WRONG && misspelt == PETSC_ERR_ARG_WRONG);
    PetscFunctionReturn(0);
}

int main(int argc, char** argv) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    whole.comm = PETSC_COMM_WORLD;
#ifdef REGISTER_BY_CALL
    PetscCall(TalwegTaoRegister());
#endif
    PetscCall(constraints_and_multipliers_match_pdipm());
    PetscCall(either_kind_of_constraint_may_be_missing());
    PetscCall(inequality_bounds_are_honoured());
    PetscCall(bounds_match_tron_and_none_match_nls());
    PetscCall(difference_hessians_of_tao_serve());
    PetscCall(gradient_norm_and_update_routine_are_used());
    PetscCall(bound_multipliers_balance_the_load());
    PetscCall(tolerances_and_limits_give_their_reasons());
    PetscCall(monitors_and_history_see_every_iterate());
    PetscCall(errors_come_back_as_codes_on_every_rank());
    PetscCall(PetscFinalize());
    return 0;
}
