#include "reduced/reduced_objective.hpp"

#include "petsc/vectors.hpp"

namespace talweg::internal {

ReducedObjective::ReducedObjective(const Description& description, Team& team)
    : description_(description),
      team_(team),
      solver_(description, team),
      adjoint_(filled_like(description.state)),
      hessian_control_(filled_like(description.control)),
      state_work_(filled_like(description.state)),
      state_change_(filled_like(description.state)),
      partial_(description),
      curvature_(description),
      lagrangian_(description, team) {}

Vec ReducedObjective::state(Vec control) {
    stage_ = Stage::nothing;
    solver_.solve(control);
    return solver_.point().state;
}

PetscReal ReducedObjective::value(Vec control) {
    state(control);
    const PetscReal value = objective_value();
    stage_ = Stage::state;
    return value;
}

/// A state is kept from a value to the gradient that follows it, and no longer: between two runs
/// the user may change the equation's data and start from the same control.
void ReducedObjective::gradient(Vec control, Vec gradient) {
    if (!is_at(control, Stage::state)) state(control);
    solve_adjoint();
    // j' = J_u + R_u^T p
    add_product(MatMultTranspose, description_.equation.control_jacobian.matrix, adjoint_,
                partial_.control, gradient);
}

PetscReal ReducedObjective::value_and_gradient(Vec control, Vec gradient_out) {
    gradient(control, gradient_out);
    return objective_value();
}

Vec ReducedObjective::kept_state(Vec control) {
    if (stage_ == Stage::nothing || !is_at(control, stage_)) {
        state(control);
        stage_ = Stage::state;
    }
    return solver_.point().state;
}

/// R_y dy = -R_u du
void ReducedObjective::push_forward(Vec control, Vec direction, Vec state_change) {
    keep_adjoint(control);
    check(MatMult(description_.equation.control_jacobian.matrix, direction, state_work_));
    check(VecScale(state_work_, -1));
    solver_.solve_linearized(state_work_, state_change);
}

void ReducedObjective::pull_back(Vec control, Vec state_force, Vec force) {
    keep_adjoint(control);
    solver_.solve_adjoint(state_force, state_work_);
    check(MatMultTranspose(description_.equation.control_jacobian.matrix, state_work_, force));
    check(VecScale(force, -1));
}

bool ReducedObjective::is_at(Vec control, Stage stage) const {
    return stage_ == stage && equal(control, solver_.point().control);
}

PetscReal ReducedObjective::objective_value() {
    PetscReal value = 0;
    call_together(team_, "objective.value", solver_.point(),
                  [&] { value = description_.objective.value(solver_.point()); });
    return value;
}

/// R_y^T p = -J_y
void ReducedObjective::solve_adjoint() {
    stage_ = Stage::nothing;
    solver_.linearize();
    objective_gradient(description_, solver_.point(), partial_, team_);
    check(VecScale(partial_.state, -1));
    solver_.solve_adjoint(partial_.state, adjoint_);
    lagrangian_.move_to(solver_.point(), adjoint_);
    stage_ = Stage::adjoint;
}

void ReducedObjective::keep_adjoint(Vec control) {
    if (is_at(control, Stage::adjoint)) return;
    state(control);
    solve_adjoint();
}

bool ReducedObjective::has_hessian() const {
    const StateEquation& equation = description_.equation;
    return equation.state_jacobian.matrix ||
           (equation.solve_linearized &&
            (description_.hessian_product || description_.has_hessian_blocks()));
}

void ReducedObjective::move_hessian(Vec control) { check(VecCopy(control, hessian_control_)); }

/// With L = J + p.R:  R_y dy = -R_u du,  R_y^T dp = -(L''(dy, du))_y,
/// j'' du = (L''(dy, du))_u + R_u^T dp.
void ReducedObjective::hessian_product(Vec direction, Vec product) {
    push_forward(hessian_control_, direction, state_change_);

    stage_ = Stage::nothing;  // until the Jacobians are back
    lagrangian_.multiply({state_change_, direction}, curvature_);
    stage_ = Stage::adjoint;

    check(VecScale(curvature_.state, -1));
    solver_.solve_adjoint(curvature_.state, state_work_);
    add_product(MatMultTranspose, description_.equation.control_jacobian.matrix, state_work_,
                curvature_.control, product);
}

}  // namespace talweg::internal
