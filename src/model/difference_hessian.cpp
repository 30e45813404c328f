#include "model/difference_hessian.hpp"

#include "model/model.hpp"
#include "petsc/compat.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

DifferenceHessian::DifferenceHessian(Model& model)
    : model_(model),
      x_(model.new_variables()),
      gradient_(model.new_variables()),
      shifted_(model.new_variables()),
      shell_(symmetric_shell(x_, [this](Vec v, Vec product) { multiply(v, product); })) {}

bool DifferenceHessian::move_to(Vec x, PetscReal weight) {
    check(VecCopy(x, x_));
    x_norm_ = norm(x_, NORM_INFINITY);
    weight_ = weight;
    mark_changed(shell_);
    return model_.gradient(x_, gradient_);
}

void DifferenceHessian::multiply(Vec v, Vec product) {
    const PetscReal size = norm(v, NORM_INFINITY);
    if (size == 0) {
        check(VecSet(product, 0));
        return;
    }
    const PetscReal length = PETSC_SQRT_MACHINE_EPSILON * (model_.common_length() + x_norm_) / size;
    // At the edge of the objective's domain only one side has a gradient.
    for (const PetscReal h : {length, -length}) {
        check(VecWAXPY(shifted_, h, v, x_));
        if (!model_.gradient(shifted_, product)) continue;
        check(VecAXPY(product, -1, gradient_));
        check(VecScale(product, weight_ / h));
        return;
    }
    model_.fail_at("in a Hessian product by differences");
}

}  // namespace talweg::internal
