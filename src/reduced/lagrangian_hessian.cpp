#include "reduced/lagrangian_hessian.hpp"

#include <algorithm>

#include "petsc/vectors.hpp"

namespace talweg::internal {

void LagrangianHessian::move_to(StateAndControl at, Vec adjoint) {
    at_ = at;
    adjoint_ = adjoint;
    prepared_ = false;
}

void LagrangianHessian::multiply(StateAndControl direction, StateAndControl product) {
    check(VecSet(product.state, 0));
    check(VecSet(product.control, 0));
    if (description_.hessian_product) {
        return call_together(team_, "hessian_product", at_, [&] {
            description_.hessian_product(at_, adjoint_, direction, product);
        });
    }
    description_.has_hessian_blocks() ? by_blocks(direction, product)
                                      : by_differences(direction, product);
}

void LagrangianHessian::by_blocks(StateAndControl direction, StateAndControl product) {
    const StateHessian& blocks = description_.hessian;
    if (!prepared_ && blocks.update)
        call_together(team_, "hessian.update", at_, [&] { blocks.update(at_, 1, adjoint_); });
    prepared_ = true;
    if (blocks.state) check(MatMult(blocks.state, direction.state, product.state));
    if (blocks.control) check(MatMult(blocks.control, direction.control, product.control));
    if (!blocks.mixed) return;
    add_product(MatMult, blocks.mixed, direction.control, product.state, product.state);
    add_product(MatMultTranspose, blocks.mixed, direction.state, product.control, product.control);
}

void LagrangianHessian::by_differences(StateAndControl direction, StateAndControl product) {
    const auto relative = [](Vec change, Vec v) {
        return norm(change, NORM_INFINITY) / (1 + norm(v, NORM_INFINITY));
    };
    const PetscReal size =
        std::max(relative(direction.state, at_.state), relative(direction.control, at_.control));
    if (size == 0) return;
    const PetscReal h = PETSC_SQRT_MACHINE_EPSILON / size;

    const OwnedPair& shifted = shifted_ ? *shifted_ : shifted_.emplace(description_);
    const OwnedPair& base = base_gradient_ ? *base_gradient_ : base_gradient_.emplace(description_);
    if (!prepared_) varying_gradient(at_, base);
    prepared_ = true;
    check(VecWAXPY(shifted.state, h, direction.state, at_.state));
    check(VecWAXPY(shifted.control, h, direction.control, at_.control));
    update_jacobians(description_.equation, shifted, team_);
    varying_gradient(shifted, product);
    update_jacobians(description_.equation, at_, team_);

    check(VecAXPBY(product.state, -1 / h, 1 / h, base.state));
    check(VecAXPBY(product.control, -1 / h, 1 / h, base.control));
}

/// L' without the terms of constant Jacobians, which would add only rounding to a difference.
void LagrangianHessian::varying_gradient(StateAndControl at, StateAndControl gradient) {
    objective_gradient(description_, at, gradient, team_);
    const auto add = [&](const PartialJacobian& jacobian, Vec sum) {
        if (jacobian.update) add_product(MatMultTranspose, jacobian.matrix, adjoint_, sum, sum);
    };
    add(description_.equation.state_jacobian, gradient.state);
    add(description_.equation.control_jacobian, gradient.control);
}

}  // namespace talweg::internal
