#include "reduced/reduced_objective.hpp"

#include <algorithm>

#include "petsc/vectors.hpp"

namespace talweg::internal {

OwnedPair::OwnedPair(const StateProblem& layouts)
    : state(filled_like(layouts.state)), control(filled_like(layouts.control)) {}

ReducedObjective::ReducedObjective(const StateProblem& description, Team& team)
    : description_(description),
      team_(team),
      solver_(description, team),
      adjoint_(filled_like(description.state)),
      hessian_control_(filled_like(description.control)),
      state_work_(filled_like(description.state)),
      state_change_(filled_like(description.state)),
      partial_(description),
      shifted_(description),
      curvature_(description),
      base_gradient_(description) {}

Vec ReducedObjective::state(Vec control) {
    stage_ = Stage::nothing;
    solver_.solve(control);
    return solver_.point().state;
}

PetscReal ReducedObjective::value(Vec control) {
    state(control);
    const PetscReal value = objective_value();
    stage_ = Stage::value;
    return value;
}

/// A state is kept from a value to the gradient that follows it, and no longer: between two runs
/// the user may change the equation's data and start from the same control.
void ReducedObjective::gradient(Vec control, Vec gradient) {
    if (!is_at(control, Stage::value)) state(control);
    solve_adjoint();
    // j' = J_u + R_u^T p
    check(MatMultTransposeAdd(description_.equation.control_jacobian.matrix, adjoint_,
                              partial_.control, gradient));
}

PetscReal ReducedObjective::value_and_gradient(Vec control, Vec gradient_out) {
    gradient(control, gradient_out);
    return objective_value();
}

bool ReducedObjective::is_at(Vec control, Stage stage) const {
    PetscBool same = PETSC_FALSE;
    if (stage_ == stage) check(VecEqual(control, solver_.point().control, &same));
    return same;
}

PetscReal ReducedObjective::objective_value() {
    PetscReal value = 0;
    call_together(team_, "objective.value",
                  [&] { value = description_.objective.value(solver_.point()); });
    return value;
}

void ReducedObjective::objective_gradient(StateAndControl at, StateAndControl gradient) {
    check(VecSet(gradient.state, 0));
    check(VecSet(gradient.control, 0));
    call_together(team_, "objective.gradient",
                  [&] { description_.objective.gradient(at, gradient); });
}

/// R_y^T p = -J_y
void ReducedObjective::solve_adjoint() {
    stage_ = Stage::nothing;
    has_base_gradient_ = false;
    solver_.update_jacobians(solver_.point());
    objective_gradient(solver_.point(), partial_);
    check(VecScale(partial_.state, -1));
    solver_.solve_adjoint(partial_.state, adjoint_);
    stage_ = Stage::adjoint;
}

bool ReducedObjective::has_hessian() const {
    const StateEquation& equation = description_.equation;
    return equation.state_jacobian.matrix ||
           (equation.solve_linearized && description_.hessian_product);
}

void ReducedObjective::move_hessian(Vec control) { check(VecCopy(control, hessian_control_)); }

/// With L = J + p.R:  R_y dy = -R_u du,  R_y^T dp = -(L''(dy, du))_y,
/// j'' du = (L''(dy, du))_u + R_u^T dp.
void ReducedObjective::hessian_product(Vec direction, Vec product) {
    if (!is_at(hessian_control_, Stage::adjoint)) {
        state(hessian_control_);
        solve_adjoint();
    }
    Mat control_jacobian = description_.equation.control_jacobian.matrix;
    check(MatMult(control_jacobian, direction, state_work_));
    check(VecScale(state_work_, -1));
    solver_.solve_linearized(state_work_, state_change_);

    lagrangian_product({state_change_, direction}, curvature_);

    check(VecScale(curvature_.state, -1));
    solver_.solve_adjoint(curvature_.state, state_work_);
    check(MatMultTransposeAdd(control_jacobian, state_work_, curvature_.control, product));
}

/// The user's, or a difference of L' at a fixed adjoint, which takes assemblies but no solve.
void ReducedObjective::lagrangian_product(StateAndControl direction, StateAndControl product) {
    const StateAndControl at = solver_.point();
    check(VecSet(product.state, 0));
    check(VecSet(product.control, 0));
    if (description_.hessian_product) {
        return call_together(team_, "hessian_product", [&] {
            description_.hessian_product(at, adjoint_, direction, product);
        });
    }
    const auto relative = [](Vec change, Vec v) {
        return norm(change, NORM_INFINITY) / (1 + norm(v, NORM_INFINITY));
    };
    const PetscReal size =
        std::max(relative(direction.state, at.state), relative(direction.control, at.control));
    if (size == 0) return;
    const PetscReal h = PETSC_SQRT_MACHINE_EPSILON / size;

    stage_ = Stage::nothing;  // until the Jacobians are back
    if (!has_base_gradient_) varying_gradient(at, base_gradient_);
    has_base_gradient_ = true;
    check(VecWAXPY(shifted_.state, h, direction.state, at.state));
    check(VecWAXPY(shifted_.control, h, direction.control, at.control));
    solver_.update_jacobians(shifted_);
    varying_gradient(shifted_, product);
    solver_.update_jacobians(at);
    stage_ = Stage::adjoint;

    check(VecAXPBY(product.state, -1 / h, 1 / h, base_gradient_.state));
    check(VecAXPBY(product.control, -1 / h, 1 / h, base_gradient_.control));
}

/// L' without the terms of constant Jacobians, which would add only rounding to a difference.
void ReducedObjective::varying_gradient(StateAndControl at, StateAndControl gradient) {
    objective_gradient(at, gradient);
    const auto add = [&](const PartialJacobian& jacobian, Vec sum) {
        if (jacobian.update) check(MatMultTransposeAdd(jacobian.matrix, adjoint_, sum, sum));
    };
    add(description_.equation.state_jacobian, gradient.state);
    add(description_.equation.control_jacobian, gradient.control);
}

}  // namespace talweg::internal
