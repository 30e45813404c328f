#include "methods/interior_point/derivatives.hpp"

namespace talweg::internal {

Derivatives::Derivatives(const Context& context) : context_(context), model_(context.model) {
    const HessianSource source = context.options.hessian;
    if (source == HessianSource::differences && !model_.traits().linear_constraints) {
        throw Error("Hessian products by differences need linear constraints; use limited_memory");
    }
    if (source == HessianSource::limited_memory ||
        (source == HessianSource::automatic && !model_.traits().exact_hessian)) {
        quasi_newton_.emplace(model_, context.newton_system(), context.options.memory.value_or(10));
        move_ = model_.new_variables();
        change_ = model_.new_variables();
    }
}

NewtonSystem& Derivatives::system() {
    return quasi_newton_ ? *quasi_newton_ : context_.newton_system();
}

Curvature Derivatives::curvature(bool of_rows_only) {
    if (of_rows_only && (quasi_newton_ || model_.traits().linear_constraints)) return {};
    if (quasi_newton_) return {quasi_newton_->matrix(), nullptr, true};
    return {model_.hessian(), model_.hessian_entries(), false};
}

bool Derivatives::move_to(Vec x, PetscReal weight, Vec y) {
    return model_.update_jacobian(x) && (quasi_newton_ || model_.update_hessian(x, weight, y));
}

void Derivatives::return_to(Vec x, PetscReal weight, Vec y) {
    if (!move_to(x, weight, y)) model_.fail_at("at a point that it had accepted");
}

void Derivatives::add_lagrangian_gradient(Vec gradient, Vec y) {
    check(VecAXPY(change_, 1, gradient));
    if (model_.traits().linear_constraints) return;
    check(MatMultTransposeAdd(model_.jacobian(), y, change_, change_));
}

void Derivatives::before_move(Vec x, Vec gradient, Vec new_y) {
    if (!quasi_newton_) return;
    check(VecCopy(x, move_));
    check(VecSet(change_, 0));
    add_lagrangian_gradient(gradient, new_y);
    check(VecScale(change_, -1));
}

void Derivatives::after_move(Vec x, Vec gradient, Vec y) {
    if (!quasi_newton_) return;
    check(VecAYPX(move_, -1, x));
    add_lagrangian_gradient(gradient, y);
    quasi_newton_->update(move_, change_);
}

void Derivatives::restart(const Scaling& scaling) {
    if (quasi_newton_) quasi_newton_->reset(scaling);
}

void Derivatives::archive(Archive& archive, const Scaling& scaling) {
    if (quasi_newton_) quasi_newton_->archive(archive, scaling);
}

}  // namespace talweg::internal
