#include <utility>

#include "newton_system/control/block_inverse.hpp"
#include "newton_system/iterative/iterative_system.hpp"
#include "newton_system/newton_system.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

/// From these sizes on, multigrid is quicker than a factorization where it works, and a failure
/// costs little beside one.
constexpr PetscInt least_states = 500;
constexpr PetscInt least_variables_without_rows = 50'000;

PetscInt count_states(const Model& model) {
    PetscInt count = 0;
    if (model.problem().states) check(ISGetSize(model.problem().states, &count));
    return count;
}

bool has_users_state_solver(const SystemContext& context) {
    return count_states(context.model) > 0 &&
           is_chosen(context.model.problem().state_solver, context.options.prefix + "state_");
}

/// Why multigrid cannot serve, or null.
const char* multigrid_obstacle(const SystemContext& context) {
    const Model& model = context.model;
    if (model.traits().rows == 0) {
        const HessianSource source = context.options.hessian;
        const bool given = source == HessianSource::automatic || source == HessianSource::exact;
        return model.traits().hessian_entries && given
                   ? nullptr
                   : "a Hessian with entries, or hessian.preconditioner";
    }
    if (count_states(model) == 0) return "problem.states, where there are constraints";
    return model.jacobian_entries()
               ? nullptr
               : "a Jacobian with entries, or constraints.jacobian.preconditioner";
}

LinearSolver automatic_choice(const SystemContext& context) {
    const Traits& traits = context.model.traits();
    const bool large = traits.rows > 0 ? count_states(context.model) >= least_states
                                       : traits.variables >= least_variables_without_rows;
    if (has_users_state_solver(context)) return LinearSolver::krylov;
    if (large && !multigrid_obstacle(context)) return LinearSolver::multigrid;
    const HessianSource source = context.options.hessian;
    const bool quasi_newton = source == HessianSource::limited_memory ||
                              (source == HessianSource::automatic && !traits.exact_hessian &&
                               context.options.method == Method::interior_point);
    const bool by_products = source == HessianSource::differences || !traits.hessian_entries;
    const bool nothing_to_factorize =
        traits.rows > 0 ? !context.model.jacobian_entries() : by_products && !quasi_newton;
    return nothing_to_factorize ? LinearSolver::krylov : LinearSolver::direct;
}

/// The best that the problem allows. There are none where that is the factorization of the user's
/// two matrices to precondition by.
Candidates choose_preconditioners(const SystemContext& context, LinearSolver choice, PC users) {
    const Model& model = context.model;
    const auto on_states = [context](StateSolving way) {
        return [context, way] { return make_control_preconditioner(context, way); };
    };
    if (context.options.preconditioner.apply) {
        if (users) throw Error("options.preconditioner is given, and a PC too; choose one");
        return {{[context] { return make_user_preconditioner(context); }}, true};
    }
    if (users) return {{[=] { return make_user_preconditioner(context, users); }}, true};
    if (choice == LinearSolver::direct) return {};
    if (model.traits().rows == 0)
        return {{[context] { return make_hessian_preconditioner(context); }}};
    if (choice == LinearSolver::krylov && has_users_state_solver(context))
        return {{on_states(StateSolving::users)}, true};
    if (!multigrid_obstacle(context)) {
        Candidates candidates{{on_states(StateSolving::multigrid)}};
        if (count_states(model) <= most_unknowns_to_factorize)
            candidates.makers.emplace_back(on_states(StateSolving::factorization));
        return candidates;
    }
    if (model.jacobian_entries() && model.problem().hessian.preconditioner) return {};
    return {{[context] { return make_constraint_preconditioner(context); }}};
}

}  // namespace

std::unique_ptr<NewtonSystem> make_newton_system(const SystemContext& context) {
    LinearSolver choice = context.options.linear_solver;
    if (choice == LinearSolver::automatic) choice = automatic_choice(context);
    if (const char* obstacle = multigrid_obstacle(context);
        obstacle && choice == LinearSolver::multigrid) {
        throw Error(
            format("the linear solver multigrid needs %s; direct and krylov do not", obstacle));
    }
    if (choice == LinearSolver::direct && !may_have_user_pc(context.options)) {
        return make_direct_system(context);
    }

    KrylovSolver krylov(context);
    Candidates candidates = choose_preconditioners(context, choice, krylov.user_pc());
    if (candidates.makers.empty()) return make_direct_system(context);
    return make_iterative_system(context, std::move(krylov), std::move(candidates));
}

}  // namespace talweg::internal
