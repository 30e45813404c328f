#include <utility>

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

/// The best that the problem allows, or null where that is the factorization of the user's two
/// matrices to precondition by.
std::unique_ptr<Preconditioner> choose_preconditioner(const SystemContext& context) {
    const Model& model = context.model;
    if (model.traits().rows == 0) return make_hessian_preconditioner(context);
    if (!multigrid_obstacle(context)) return make_control_preconditioner(context);
    if (model.jacobian_entries() && model.problem().hessian.preconditioner) return nullptr;
    return make_constraint_preconditioner(context);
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
    std::unique_ptr<Preconditioner> preconditioner;
    if (krylov.user_pc()) {
        preconditioner = make_user_preconditioner(context, krylov.user_pc());
    } else if (choice != LinearSolver::direct) {
        preconditioner = choose_preconditioner(context);
    }
    if (!preconditioner) return make_direct_system(context);
    return make_iterative_system(context, std::move(krylov), std::move(preconditioner));
}

}  // namespace talweg::internal
