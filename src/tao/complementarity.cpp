#include "tao/complementarity.hpp"

#include <petsc/private/taoimpl.h>

#include <cmath>
#include <numbers>

#include "model/model.hpp"
#include "petsc/krylov.hpp"
#include "petsc/nesting.hpp"
#include "tao/tao_rows.hpp"

namespace talweg::tao {

using namespace internal;

namespace {

/// A value, with its slopes by one x and its F.
struct Entry {
    PetscReal value, by_x, by_f;
};

/// a + b - |(a, b)|, a stand-in for min(a, b) that vanishes where that does. Its square is smooth.
Entry fischer(Entry a, Entry b) {
    const PetscReal sum = a.value + b.value, length = std::hypot(a.value, b.value);
    // At the corner, these are the slopes along the diagonal.
    const auto slope = [&](PetscReal v) {
        return 1 - (length > 0 ? v / length : 1 / std::numbers::sqrt2);
    };
    const PetscReal by_a = slope(a.value), by_b = slope(b.value);
    return {sum > 0 ? 2 * a.value * b.value / (sum + length) : sum - length,  // without cancelling
            by_a * a.by_x + by_b * b.by_x, by_a * a.by_f + by_b * b.by_f};
}

Entry operator-(Entry e) { return {-e.value, -e.by_x, -e.by_f}; }

}  // namespace

Complementarity::Complementarity(Tao tao, TaoRoutines& routines, Vec start)
    : tao_(tao), routines_(routines), by_x_(filled_like(start)), by_f_(filled_like(start)) {
    if (Team(comm_of(tao)).any(local_size(tao->constraints) != local_size(start)))
        throw Error("the function of a complementarity problem must be laid out as its solution");
    // Some matrices get their type and size only from their routine's first call.
    routines.evaluate_equation_jacobian(start);
    require_height("complementarity", tao->jacobian, tao->constraints);
    jacobian_.emplace(on_flat(tao->jacobian, Nesting(tao->solution), Nesting(tao->constraints)),
                      by_f_, by_x_);
    if (Mat entries = useful_preconditioner(tao->jacobian, tao->jacobian_pre))
        entries_.emplace(entries, by_f_, by_x_);
}

Problem Complementarity::problem() {
    const LeastSquares squares{
        [this](Vec x, Vec phi) { compose(x, phi, nullptr, nullptr); },
        {jacobian_.value().matrix(), [this](Vec x, Mat /*matrix*/) { linearize(x); }}};
    return {.objective = {.least_squares = squares}, .hessian = normal_matrix()};
}

void Complementarity::linearize(Vec x) {
    compose(x, nullptr, by_x_, by_f_);
    routines_.evaluate_equation_jacobian(x);
    jacobian_.value().update();
    if (entries_) entries_->update();
}

/// With Phi'^T Phi' for a Hessian, the steps are Newton's for Phi = 0. Without one they would be
/// damped, which on a fine mesh leaves next to nothing of them.
Hessian Complementarity::normal_matrix() {
    Mat jacobian = jacobian_.value().matrix();
    Mat factor = entries_of(jacobian, entries_ ? entries_->matrix() : nullptr);
    const auto update = [this, factor](Vec x, PetscReal weight, Vec /*y*/, Mat /*matrix*/) {
        linearize(x);
        weight_ = weight;
        if (!factor) return;
        Owned<Mat> product;
        check(
            MatTransposeMatMult(factor, factor, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
        check(MatScale(product, weight));
        normal_entries_.value().take(product);
    };
    Mat entries = factor ? Mat(normal_entries_.emplace(factor)) : nullptr;
    if (factor == jacobian) return {entries, update};
    normal_shell_ = symmetric_shell(by_x_, [this, jacobian](Vec v, Vec product) {
        const Owned<Vec> image = workspace_like(v);
        check(MatMult(jacobian, v, image));
        check(MatMultTranspose(jacobian, image, product));
        check(VecScale(product, weight_));
    });
    return {normal_shell_, update, entries};
}

/// Phi follows min(x - lower, max(x - upper, F)).
void Complementarity::compose(Vec x, Vec phi, Vec by_x, Vec by_f) {
    routines_.evaluate_equation(x);
    const Reading at(x), f(tao_->constraints), lower(tao_->XL), upper(tao_->XU);
    const Writing values(phi), slopes_by_x(by_x), slopes_by_f(by_f);
    for (std::size_t i = 0; i < at.size(); ++i) {
        Entry e{f[i], 0, 1};
        if (!upper.empty() && is_bound(upper[i])) e = -fischer({upper[i] - at[i], -1, 0}, -e);
        if (!lower.empty() && is_bound(lower[i])) e = fischer({at[i] - lower[i], 1, 0}, e);
        if (phi) values[i] = e.value;
        if (by_x) slopes_by_x[i] = e.by_x;
        if (by_f) slopes_by_f[i] = e.by_f;
    }
}

}  // namespace talweg::tao
