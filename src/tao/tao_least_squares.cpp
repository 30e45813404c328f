#include "tao/tao_least_squares.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "petsc/nesting.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"
#include "tao/tao_rows.hpp"

namespace talweg::tao {

using namespace internal;

namespace {

/// As POUNDERS reads them: a vector multiplies r, and a matrix W makes the sum r.Wr. Null for none.
Owned<Vec> weights_of(Tao tao) {
    if (tao->res_weights_v || !tao->res_weights_w) return flat(tao->res_weights_v);
    Owned<Vec> weights = filled_like(flat(tao->ls_res));
    const PetscInt first = first_index(weights);
    const Writing weight(weights);
    bool plain = true;
    for (PetscInt k = 0; k < tao->res_weights_n; ++k) {
        const PetscInt i = tao->res_weights_rows[k] - first;
        plain &= tao->res_weights_rows[k] == tao->res_weights_cols[k] && tao->res_weights_w[k] >= 0;
        if (i >= 0 && i < std::ssize(weight)) weight[i] += tao->res_weights_w[k];
    }
    if (Team(comm_of(tao)).any(!plain))
        throw Error("a matrix of residual weights must be diagonal, with no negative entry");
    for (PetscReal& entry : weight) entry = std::sqrt(entry);
    return weights;
}

}  // namespace

TaoLeastSquares::TaoLeastSquares(Tao tao, TaoRoutines& routines, Vec start)
    : tao_(tao), routines_(routines) {
    if (!tao->ls_res) throw Error("TaoSetResidualRoutine was given no vector");
    weights_ = weights_of(tao);
    residual_ = filled_like(flat(tao->ls_res));
    if (!tao->ls_jac) {
        check(MatCreateDense(comm_of(tao), local_size(residual_), local_size(start),
                             PETSC_DETERMINE, PETSC_DETERMINE, nullptr, jacobian_.out()));
        sizes_ = copy_of(start);
        for (PetscReal& size : Writing(sizes_)) size = size != 0 ? std::abs(size) / 100 : 1;
        return;
    }
    // Some matrices get their type and size only from their routine's first call.
    if (tao->ops->computeresidualjacobian) routines.evaluate_residual_jacobian(start);
    require_height("residual", tao->ls_jac, tao->ls_res);
    jacobian_ = on_flat(tao->ls_jac, Nesting(tao->solution), Nesting(tao->ls_res));
    entries_ = Owned<Mat>(useful_preconditioner(tao->ls_jac, tao->ls_jac_pre));
    if (!weights_) return;
    jacobian_ = Owned<Mat>(weighted_.emplace(jacobian_, weights_).matrix());
    if (entries_) entries_ = Owned<Mat>(weighted_entries_.emplace(entries_, weights_).matrix());
}

LeastSquares TaoLeastSquares::description() {
    return {[this](Vec x, Vec r) { residual(x, r); },
            {jacobian_, [this](Vec x, Mat /*matrix*/) { linearize(x); }, entries_}};
}

void TaoLeastSquares::residual(Vec x, Vec r) {
    routines_.evaluate_residual(x);
    copy_entries(tao_->ls_res, r);
    if (weights_) check(VecPointwiseMult(r, weights_, r));
}

void TaoLeastSquares::linearize(Vec x) {
    residual(x, residual_);
    point_ = copy_of(x);
    if (!tao_->ls_jac) return take_differences(x);
    if (tao_->ops->computeresidualjacobian) routines_.evaluate_residual_jacobian(x);
    if (weighted_) weighted_->update();
    if (weighted_entries_) weighted_entries_->update();
}

/// Sets r at x with one entry moved, within its bounds, and returns by how much that has moved.
PetscReal TaoLeastSquares::residual_beside(Vec x, PetscInt column, PetscReal share, Vec r) {
    const Owned<Vec> moved = copy_of(x);
    PetscReal move = 0;
    const PetscInt i = column - first_index(x);
    if (const Writing to(moved); i >= 0 && i < std::ssize(to)) {
        const Reading from(x), size(sizes_), lower(tao_->XL), upper(tao_->XU);
        to[i] += share * std::max(std::abs(from[i]), size[i]);
        if (!lower.empty()) to[i] = std::max(to[i], lower[i]);
        if (!upper.empty()) to[i] = std::min(to[i], upper[i]);
        move = to[i] - from[i];
    }
    move = Team(comm_of(x)).sum(move);
    move == 0 ? copy_entries(residual_, r) : residual(moved, r);
    return move;
}

void TaoLeastSquares::take_differences(Vec x) {
    const PetscReal before = std::exchange(misfit_, norm(residual_));
    // Near the end, the errors of one-sided differences would outweigh the gradient.
    central_ |= std::abs(misfit_ - before) < 1e-6 * before;
    const Owned<Vec> change = filled_like(residual_), behind = filled_like(residual_);
    const PetscReal share =
        central_ ? std::cbrt(PETSC_MACHINE_EPSILON) : PETSC_SQRT_MACHINE_EPSILON;
    std::vector<PetscInt> rows(local_size(change));
    std::iota(rows.begin(), rows.end(), first_index(change));
    for (PetscInt column = 0; column < global_size(x); ++column) {
        PetscReal width = residual_beside(x, column, share, change);
        width -= residual_beside(x, column, central_ || width == 0 ? -share : 0, behind);
        check(VecAXPY(change, -1, behind));
        check(VecScale(change, width != 0 ? 1 / width : 0));
        check(MatSetValues(jacobian_, local_size(change), rows.data(), 1, &column,
                           Reading(change).data(), INSERT_VALUES));
    }
    check(MatAssemblyBegin(jacobian_, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(jacobian_, MAT_FINAL_ASSEMBLY));
}

void TaoLeastSquares::gradient(Vec x, Vec g) {
    const Owned<Vec> before = point_;
    const bool elsewhere = !before || !equal(x, before);
    if (elsewhere) linearize(x);
    check(MatMultTranspose(jacobian_, residual_, g));
    if (elsewhere && before) linearize(before);
}

}  // namespace talweg::tao
