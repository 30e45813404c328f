#include "reduced/description.hpp"

#include <utility>

#include "model/validation.hpp"
#include "petsc/compat.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

const char* missing_part(const Description& description, Space space) {
    const StateEquation& equation = description.equation;
    const PartialJacobian& jacobian = equation.state_jacobian;
    if (!description.objective.value) return "objective.value";
    if (!description.objective.gradient) return "objective.gradient";
    if (!equation.control_jacobian.matrix) return "equation.control_jacobian.matrix";
    if (description.hessian.update && !description.has_hessian_blocks()) return "hessian's matrix";
    if (space == Space::full && !equation.residual) return "equation.residual";
    if (!equation.solve && !equation.residual) return "equation.residual (or equation.solve)";
    if (jacobian.matrix) return nullptr;
    if (space == Space::full || !equation.solve || jacobian.update)
        return "equation.state_jacobian.matrix";
    if (!equation.solve_adjoint)
        return "equation.state_jacobian.matrix (or equation.solve_adjoint)";
    if (description.hessian_product && !equation.solve_linearized) {
        return "equation.solve_linearized, which hessian_product needs,";
    }
    return nullptr;
}

struct Layout {
    const char* name;
    Vec vector;
};

void validate_matrix(const std::string& name, Mat matrix, bool constant, Layout rows,
                     Layout columns, Team& team) {
    if (!matrix) return;
    Owned<Vec> right, left;
    check(MatCreateVecs(matrix, right.out(), left.out()));
    check(VecSet(right, 0));
    check(VecSet(left, 0));
    validate_like(("a column of " + name).c_str(), left, rows.name, rows.vector, team);
    validate_like(("a row of " + name).c_str(), right, columns.name, columns.vector, team);
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    team.require(constant && !assembled ? name + " is not assembled, and has no callback to fill it"
                                        : "");
}

void validate_bounds(const std::string& name, const Bounds& bounds, Layout layout, Team& team) {
    for (Vec side : {bounds.lower, bounds.upper}) {
        const bool fits = !side || local_size(side) == local_size(layout.vector);
        team.require(fits ? "" : name + " are not laid out as " + layout.name);
    }
}

void validate(const Description& description) {
    Team team(comm_of(description.control));
    const Layout state{"the state", description.state}, control{"the control", description.control};
    validate_like(state.name, state.vector, state.name, state.vector, team);
    const auto validate_partial = [&](const std::string& name, const PartialJacobian& part,
                                      Layout by) {
        validate_matrix(name + ".matrix", part.matrix, !part.update, state, by, team);
        validate_matrix(name + ".preconditioner", part.preconditioner, !part.update, state, by,
                        team);
    };
    validate_partial("equation.state_jacobian", description.equation.state_jacobian, state);
    validate_partial("equation.control_jacobian", description.equation.control_jacobian, control);
    internal::validate("equation.solver", description.equation.solver, team);
    const StateHessian& hessian = description.hessian;
    validate_matrix("hessian.state", hessian.state, !hessian.update, state, state, team);
    validate_matrix("hessian.mixed", hessian.mixed, !hessian.update, state, control, team);
    validate_matrix("hessian.control", hessian.control, !hessian.update, control, control, team);
    validate_bounds("state_bounds", description.state_bounds, state, team);
    validate_bounds("control_bounds", description.control_bounds, control, team);
}

void update(const char* name, const PartialJacobian& jacobian, StateAndControl at, Team& team) {
    if (!jacobian.update) return;
    call_together(team, name, at, [&] { jacobian.update(at, jacobian.matrix); });
    mark_changed(jacobian.matrix);
}

}  // namespace

Description::Description(StateProblem given, Space space) : StateProblem(std::move(given)) {
    if (!state || !control) {
        throw Error(format("a %s space needs a state and a control vector, for their layouts",
                           space == Space::full ? "full" : "reduced"));
    }
    if (const char* part = missing_part(*this, space))
        throw Error(std::string(part) + " is missing");
    if (space == Space::reduced && (state_bounds.lower || state_bounds.upper)) {
        throw Error("a ReducedSpace cannot honour state_bounds; a FullSpace can");
    }
    validate(*this);
    const auto hold = [&](auto... handles) { (references_.emplace_back(as_object(handles)), ...); };
    for (const PartialJacobian* part : {&equation.state_jacobian, &equation.control_jacobian})
        hold(part->matrix, part->preconditioner);
    hold(state, control, equation.solver.ksp, equation.solver.pc, hessian.state, hessian.mixed,
         hessian.control, state_bounds.lower, state_bounds.upper, control_bounds.lower,
         control_bounds.upper, inner_product.matrix);
    states_ = Nesting(state);
    controls_ = Nesting(control);
    if (states_ || controls_) accept_flat_vectors();
}

/// Newton systems hand flat vectors to shells and solves, which may expect the user's nests.
void Description::accept_flat_vectors() {
    const auto wrap = [&](Mat& matrix, const Nesting& input, const Nesting& output,
                          bool symmetric = false) {
        const Owned<Mat> shell = on_flat(matrix, input, output, symmetric);
        references_.emplace_back(as_object(matrix = shell));
    };
    for (PartialJacobian* part : {&equation.state_jacobian, &equation.control_jacobian}) {
        if (const auto update = part->update)
            part->update = [update, users = part->matrix](StateAndControl at, Mat) {
                update(at, users);
            };
    }
    wrap(equation.state_jacobian.matrix, states_, states_);
    wrap(equation.control_jacobian.matrix, controls_, states_);
    wrap(hessian.state, states_, states_, true);
    wrap(hessian.mixed, controls_, states_);
    wrap(hessian.control, controls_, controls_, true);
    for (auto* solve : {&equation.solver.solve, &equation.solver.solve_transposed}) {
        if (*solve) *solve = on_flat(*solve, states_, states_);
    }
    for (auto* solve : {&equation.solve_linearized, &equation.solve_adjoint}) {
        if (!*solve) continue;
        *solve = [this, users = *solve](StateAndControl at, Vec rhs, Vec solution) {
            on_flat([&](Vec in, Vec out) { users(at, in, out); }, states_, states_)(rhs, solution);
        };
    }
}

OwnedPair::OwnedPair(const StateProblem& layouts)
    : state(filled_like(layouts.state)), control(filled_like(layouts.control)) {}

void add_product(decltype(&MatMult) product, Mat matrix, Vec in, Vec base, Vec sum) {
    const Owned<Vec> term = filled_like(sum);
    check(product(matrix, in, term));
    if (base != sum) check(VecCopy(base, sum));
    check(VecAXPY(sum, 1, term));
}

void update_state_jacobian(const StateEquation& equation, StateAndControl at, Team& team) {
    update("equation.state_jacobian.update", equation.state_jacobian, at, team);
}

void update_jacobians(const StateEquation& equation, StateAndControl at, Team& team) {
    update_state_jacobian(equation, at, team);
    update("equation.control_jacobian.update", equation.control_jacobian, at, team);
}

void objective_gradient(const StateProblem& description, StateAndControl at,
                        StateAndControl gradient, Team& team) {
    check(VecSet(gradient.state, 0));
    check(VecSet(gradient.control, 0));
    call_together(team, "objective.gradient", at,
                  [&] { description.objective.gradient(at, gradient); });
}

}  // namespace talweg::internal
