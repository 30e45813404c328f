#include "methods/dual/lagrangian.hpp"

#include <utility>

#include "model/infeasibility.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

Lagrangian::Lagrangian(Model& model, Options inner, MakeInnerSolver make, Vec penalties)
    : model_(model),
      penalties_(penalties),
      y_(model.new_rows()),
      c_(model.new_rows()),
      weights_(model.new_rows()),
      solver_(make_solver(std::move(inner), make)) {}

std::unique_ptr<InnerSolver> Lagrangian::make_solver(Options inner, MakeInnerSolver make) {
    const Problem& whole = model_.problem();
    Problem problem;
    problem.bounds = whole.bounds;
    problem.set = whole.set;
    problem.inner_product = whole.inner_product;
    problem.typical.x = whole.typical.x;
    const bool homogeneous = model_.traits().rows > 0 && !whole.constraints.value;
    if (!penalties_ && model_.quadratic() && homogeneous) {
        linear_ = model_.new_variables();
        problem.objective = quadratic(model_.quadratic()->matrix, linear_);
    } else {
        problem.objective.value_and_gradient = [this](Vec x, Vec g) {
            return value_and_gradient(x, g);
        };
    }
    if (!penalties_ && model_.traits().exact_hessian) {
        problem.hessian = whole.hessian;
        if (!whole.hessian.matrix && !linear_) problem.hessian.matrix = model_.quadratic()->matrix;
        if (whole.hessian.update || model_.traits().gauss_newton) {
            problem.hessian.update = [this](Vec x, PetscReal weight, Vec /*y*/, Mat /*matrix*/) {
                update_hessian(x, weight);
            };
        }
    }
    return solver_for(std::move(problem), std::move(inner), make);
}

Result Lagrangian::minimize(Vec y, Vec x) {
    if (y_) check(VecCopy(y, y_));
    if (linear_) {
        check(MatMultTranspose(model_.jacobian(), y, linear_));
        if (Vec b = model_.quadratic()->linear) check(VecAXPY(linear_, 1, b));
    }
    Result result = solver_->solve(x);
    relay_.throw_if_stopped();
    if (linear_) {
        // c_ is c(0) = 0, so the rows add the constant that the inner problem lacks.
        result.objective += model_.quadratic()->constant + weigh_rows();
        model_.counts().objective += result.evaluations.objective;
        model_.counts().gradient += result.evaluations.gradient;
    }
    return result;
}

PetscReal Lagrangian::value_and_gradient(Vec x, Vec gradient) {
    std::optional<PetscReal> f;
    relay_.call([&] {
        f = model_.value_and_gradient(x, gradient);
        if (f && model_.constraints(x, c_) && model_.update_jacobian(x)) return;
        throw PointRejected(model_.team().rejection());
    });
    const PetscReal rows = weigh_rows();
    model_.lagrangian_gradient(gradient, weights_, gradient);
    return f.value_or(0) + rows;
}

void Lagrangian::update_hessian(Vec x, PetscReal weight) {
    if (y_) check(VecAXPBY(weights_, weight, 0, y_));
    relay_.call([&] {
        if (!model_.update_hessian(x, weight, weights_))
            throw PointRejected(model_.team().rejection());
    });
}

PetscReal Lagrangian::weigh_rows() {
    const Reading y(y_), c(c_), penalty(penalties_);
    const Reading lower(model_.row_lower()), upper(model_.row_upper());
    const Writing weight(weights_);
    PetscReal sum = 0;
    for (std::size_t j = 0; j < y.size(); ++j) {
        const PetscReal rho = penalties_ ? penalty[j] : 0;
        weight[j] = penalties_ ? ascended(y[j], rho, c[j], lower[j], upper[j]) : y[j];
        if (weight[j] != 0) {
            const PetscReal excess = c[j] - side_of(weight[j], lower[j], upper[j]);
            sum += excess * (y[j] + rho * excess / 2);
        } else if (penalties_) {
            sum -= y[j] * y[j] / (2 * rho);
        }
    }
    return model_.team().sum(sum);
}

}  // namespace talweg::internal
