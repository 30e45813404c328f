// Newton's method for a distributed system, by SNES.

#include <petscsnes.h>

#include <cmath>
#include <limits>

#include "methods/roots/root_options.hpp"
#include "model/validation.hpp"
#include "petsc/compat.hpp"
#include "petsc/magnitudes.hpp"
#include "petsc/matrices.hpp"
#include "petsc/nesting.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

using namespace internal;

namespace {

/// The user's callbacks as SNES calls them. All ranks learn of a failure on any.
struct System {
    const Equations& equations;
    Team& team;
    Vec start;
    std::optional<RootTest> test{};

    void evaluate(Vec x, Vec F) const {
        team.guard("value", {x}, [&] { equations.value(x, F); });
        team.reduce({});
        // The line search of SNES shortens the step at an infinite residual.
        if (team.rejected()) check(VecSet(F, std::numeric_limits<PetscReal>::infinity()));
    }

    [[nodiscard]] bool is_root(Vec x, Vec F) const {
        const Owned<Vec> moves = copy_of(x), changes = filled_like(x);
        {
            const Reading first(start);
            const Writing move(moves);
            for (std::size_t i = 0; i < move.size(); ++i)
                move[i] = RootTest::size_of(move[i], first[i]);
        }
        // An entry that begins and ends at 0 has no size of its own.
        const PetscReal least =
            test.value().share() * std::min<PetscReal>(norm(moves, NORM_INFINITY), 1);
        for (PetscReal& move : Writing(moves)) move = test.value().share() * (2 * move + least);
        const auto change_over = [&](Vec move, Vec change) {
            check(VecAXPY(move, 1, x));
            evaluate(move, change);
            check(VecAXPY(change, -1, F));
            for (PetscReal& entry : Writing(change)) entry = std::isfinite(entry) ? entry : 0;
        };
        probe_magnitudes(change_over, moves, changes, 4);
        const Reading value(F), change(changes);
        bool fails = false;
        for (std::size_t i = 0; i < value.size(); ++i)
            fails |= !test.value().passes(value[i], change[i]);
        return !team.any(fails);
    }

    void linearize(Vec x) const {
        const Jacobian& jacobian = equations.jacobian;
        if (!jacobian.update) return;
        team.guard("jacobian.update", {x}, [&] { jacobian.update(x, jacobian.matrix); });
        team.reduce({});
        if (team.rejected()) throw Stop(Status::evaluation_error, team.rejection());
    }
};

PetscErrorCode evaluate(SNES /*snes*/, Vec x, Vec F, void* system) {
    return shielded([&] { static_cast<System*>(system)->evaluate(x, F); });
}

PetscErrorCode linearize(SNES /*snes*/, Vec x, Mat /*matrix*/, Mat /*entries*/, void* system) {
    return shielded([&] { static_cast<System*>(system)->linearize(x); });
}

PetscErrorCode judge(SNES snes, PetscInt iteration, PetscReal x_size, PetscReal step,
                     PetscReal residual, SNESConvergedReason* reason, void* context) {
    return shielded([&] {
        // With no tolerance of its own, SNES's test tells of NaN, of limits and of the user's
        // flags.
        check(SNESConvergedDefault(snes, iteration, x_size, step, residual, reason, nullptr));
        const System& system = *static_cast<System*>(context);
        if (*reason != SNES_CONVERGED_ITERATING ||
            (iteration > 0 && !system.test.value().is_near(residual, step, x_size)))
            return;
        Vec x = nullptr, F = nullptr;
        check(SNESGetSolution(snes, &x));
        check(SNESGetFunction(snes, &F, nullptr, nullptr));
        if (system.is_root(x, F)) *reason = SNES_CONVERGED_FNORM_ABS;
    });
}

void validate(const Equations& equations, Vec x, const Team& team) {
    const Jacobian& jacobian = equations.jacobian;
    if (!equations.value) throw Error("the callback value is missing");
    if (!jacobian.matrix && (jacobian.update || jacobian.preconditioner)) {
        throw Error("jacobian.matrix is missing");
    }
    const std::string where = first_non_finite(x);
    team.require(where.empty() ? "" : "x holds " + where);
    for (Mat matrix : {jacobian.matrix, jacobian.preconditioner}) {
        PetscInt rows = local_size(x), columns = rows;
        if (matrix) check(MatGetLocalSize(matrix, &rows, &columns));
        const bool fits = rows == local_size(x) && columns == rows;
        team.require(fits ? "" : "the Jacobian's rows and columns must be laid out as x");
    }
}

Owned<SNES> make_snes(System& system, Vec F, const RootOptions& options) {
    Owned<SNES> snes;
    check(SNESCreate(comm_of(F), snes.out()));
    check(SNESSetOptionsPrefix(snes, "talweg_root_"));
    check(SNESSetType(snes, SNESNEWTONLS));
    check(SNESSetFunction(snes, F, evaluate, &system));
    check(SNESSetConvergenceTest(snes, judge, &system, nullptr));
    check(SNESSetTolerances(snes, 0, 0, 0, options.max_iterations,
                            std::numeric_limits<PetscInt>::max()));

    const Jacobian& jacobian = system.equations.jacobian;
    Mat entries = jacobian.preconditioner ? jacobian.preconditioner : jacobian.matrix;
    if (jacobian.matrix) {
        check(SNESSetJacobian(snes, jacobian.matrix, entries, linearize, &system));
    } else {
        Owned<Mat> differences;
        check(MatCreateSNESMF(snes, differences.out()));
        check(SNESSetJacobian(snes, differences, differences, MatMFFDComputeJacobian, nullptr));
    }

    KSP ksp = nullptr;
    PC pc = nullptr;
    SNESLineSearch line_search = nullptr;
    check(SNESGetKSP(snes, &ksp));
    check(KSPGetPC(ksp, &pc));
    if (!entries || !is_aij(entries)) check(PCSetType(pc, PCNONE));
    check(KSPSetTolerances(ksp, jacobian.matrix ? 1e-10 : 1e-6, PETSC_DEFAULT, PETSC_DEFAULT,
                           PETSC_DEFAULT));
    check(SNESGetLineSearch(snes, &line_search));
    check(SNESLineSearchSetType(line_search,
                                options.line_search ? SNESLINESEARCHBT : SNESLINESEARCHBASIC));
    check(SNESSetFromOptions(snes));
    return snes;
}

std::string explain(SNESConvergedReason reason) {
    switch (reason) {
        case SNES_DIVERGED_MAX_IT:
            return "reached the limit of iterations";
        case SNES_DIVERGED_LINEAR_SOLVE:
            return "there is no Newton step: the Jacobian is singular, or needs another "
                   "preconditioner (-talweg_root_pc_type)";
        case SNES_DIVERGED_LINE_SEARCH:
        case SNES_DIVERGED_LOCAL_MIN:
            return "no step lowers |F|: there is no root nearby, or the Jacobian is wrong";
        case snes_function_not_finite:
            return "the function has no value at the next iterate";
        default:
            return std::string("SNES ended with ") + SNESConvergedReasons[reason];
    }
}

RootResult solve_flat(const Equations& equations, Vec x, const RootOptions& options, Team& team) {
    System system{equations, team, x};
    const Owned<Vec> F = filled_like(x);
    // A failure in mid-solve would leave the vector that SNES works on locked.
    const Owned<Vec> iterate = copy_of(x);
    Owned<SNES> snes;
    RootResult result;
    try {
        system.evaluate(x, F);
        result.residual = norm(F);
        if (result.residual == 0) return {true, "the tolerance is met"};
        if (!std::isfinite(result.residual)) {
            return {false, "the function has no value at the start", result.residual};
        }
        system.test.emplace(options, result.residual);
        snes = make_snes(system, F, options);
        check(SNESSetInitialFunction(snes, F));
        check(SNESSolve(snes, nullptr, iterate));
        SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
        check(SNESGetConvergedReason(snes, &reason));
        system.evaluate(iterate, F);
        // Rounding errors may have ended the line search at a root.
        result.converged = reason > 0 || system.is_root(iterate, F);
        result.message = result.converged ? "the tolerance is met" : explain(reason);
        result.residual = norm(F);
        check(VecCopy(iterate, x));
    } catch (const Stop& stop) {
        result.converged = false;
        result.message = stop.message;
    }
    if (snes) check(SNESGetIterationNumber(snes, &result.iterations));
    return result;
}

}  // namespace

RootResult find_root(const Equations& equations, Vec x, const RootOptions& options) {
    if (!x) throw Error("x is null");
    const QuietErrors quiet;
    Team team(comm_of(x));
    internal::validate(options);
    validate(equations, x, team);

    // PETSc's preconditioners take no nests.
    const Nesting form(x);
    const Jacobian& given = equations.jacobian;
    const Owned<Mat> matrix = on_flat(given.matrix, form, form);
    Equations flattened{on_flat(equations.value, form, form), given};
    flattened.jacobian.matrix = matrix;
    flattened.jacobian.update = update_on_flat(given.update, given.matrix, form);
    const Owned<Vec> root = flat(x);
    RootResult result = solve_flat(flattened, root, options, team);
    copy_entries(root, x);
    return result;
}

}  // namespace talweg
