#include "model/sum_of_squares.hpp"

#include <array>
#include <utility>

#include "model/model.hpp"
#include "petsc/compat.hpp"
#include "petsc/events.hpp"
#include "petsc/krylov.hpp"
#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// J^T J is formed if that takes at most so many operations for each entry of J.
constexpr PetscReal work_an_entry = 100;

/// Whether it is cheap to form and to factorize, whatever the pattern.
bool is_small(PetscReal rows, PetscReal columns) {
    return columns <= work_an_entry || (columns <= 1000 && rows * columns * columns <= 1e8);
}

/// A row of k entries adds k^2 to the product.
bool has_short_rows(Mat aij, Team& team) {
    const LocalRows rows(aij);
    std::array<PetscReal, 2> sums{};
    auto& [entries, work] = sums;
    for (PetscInt i = 0; i < rows.rows(); ++i) {
        PetscReal length = 0;
        rows.for_row(i, [&](PetscInt, PetscReal) { ++length; });
        entries += length;
        work += length * length;
    }
    team.reduce(sums);
    return work <= work_an_entry * entries;
}

}  // namespace

SumOfSquares::SumOfSquares(Model& model, LeastSquares given)
    : model_(model),
      given_(std::move(given)),
      aij_copy_(keep_aij_of(jacobian_entries())),
      point_(model.new_variables()),
      linearized_at_(model.new_variables()) {
    check(MatCreateVecs(jacobian(), nullptr, residual_.out()));
    residual_ = flat(residual_);
}

Mat SumOfSquares::jacobian_entries() const {
    return entries_of(jacobian(), given_.jacobian.preconditioner);
}

std::optional<PetscReal> SumOfSquares::value(Vec x) {
    if (value_ && equal(x, point_)) return value_;
    const Timed timed(Event::evaluate);
    constexpr const char* name = "objective.least_squares.residual";
    value_.reset();
    ++model_.counts().objective;
    check(VecCopy(x, point_));
    model_.team().guard(name, {point_}, [&] { given_.residual(point_, residual_); });
    model_.reject_unless_finite(name, residual_);
    if (!model_.agree()) return std::nullopt;
    const PetscReal f = dot(residual_, residual_) / 2;
    if (!std::isfinite(f)) model_.team().reject("the sum of squares overflowed");
    if (std::isfinite(f) || model_.agree()) value_ = f;
    return value_;
}

bool SumOfSquares::linearize(Vec x) {
    if (!given_.jacobian.update || (linearized_ && equal(x, linearized_at_))) return true;
    if (!value(x)) return false;
    const Timed timed(Event::evaluate);
    constexpr const char* name = "objective.least_squares.jacobian.update";
    linearized_ = false;
    ++model_.counts().gradient;
    // A shell may keep this vector.
    check(VecCopy(x, linearized_at_));
    model_.team().guard(name, {linearized_at_}, [&] {
        given_.jacobian.update(linearized_at_, jacobian());
        model_.reject_unless_finite(name, jacobian());
    });
    mark_changed(jacobian());
    return linearized_ = model_.agree();
}

bool SumOfSquares::gradient(Vec x, Vec g) {
    if (!value(x) || !linearize(x)) return false;
    check(MatMultTranspose(jacobian(), residual_, g));
    model_.reject_unless_finite("objective.least_squares.jacobian", g);
    return model_.agree();
}

bool SumOfSquares::can_form_product(Vec start) {
    Mat entries = jacobian_entries();
    if (!entries) return false;
    if (is_small(rows_of(entries), global_size(start))) return true;
    const Owned<Vec> x = copy_of(start);
    try {
        if (model_.traits().can_project) model_.project(x);
        return linearize(x) && has_short_rows(as_aij(entries), model_.team());
    } catch (const Stop&) {
        return false;  // the run will meet it again, and make a status of it
    }
}

Hessian SumOfSquares::hessian(Vec start) {
    if (can_form_product(start)) {
        entries_.emplace(comm_of(start), local_size(start), local_size(start));
        if (jacobian_entries() == jacobian()) return {.matrix = *entries_};
    }
    image_ = filled_like(residual_);
    shell_ = symmetric_shell(start, [this](Vec v, Vec product) {
        check(MatMult(jacobian(), v, image_));
        check(MatMultTranspose(jacobian(), image_, product));
        if (weight_ != 1) check(VecScale(product, weight_));
    });
    return {.matrix = shell_, .preconditioner = entries_ ? Mat(*entries_) : nullptr};
}

bool SumOfSquares::update_hessian(Vec x, PetscReal weight) {
    if (!linearize(x)) return false;
    const Timed timed(Event::evaluate);
    ++model_.counts().hessian;
    weight_ = weight;
    if (shell_) mark_changed(shell_);
    if (!entries_) return true;
    entries_->take(formed_product());
    check(MatScale(*entries_, weight));
    return true;
}

Mat SumOfSquares::formed_product() {
    const Owned<Mat> factor = as_aij(jacobian_entries());
    const MatrixWatch::Change change = watch_.look(factor);
    if (change == MatrixWatch::Change::pattern) {
        check(
            MatTransposeMatMult(factor, factor, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product_.out()));
    } else if (change == MatrixWatch::Change::values) {
        Mat product = product_;
        check(MatTransposeMatMult(factor, factor, MAT_REUSE_MATRIX, PETSC_DEFAULT, &product));
    }
    return product_;
}

}  // namespace talweg::internal
