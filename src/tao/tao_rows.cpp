#include "tao/tao_rows.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <array>

#include "petsc/nesting.hpp"
#include "petsc/team.hpp"

namespace talweg::tao {

namespace {

using internal::Reading, internal::Writing;

/// On each rank, the first entries and the last. A null part leaves its own as they are.
void stack(Vec top, Vec bottom, Vec whole) {
    const Reading first(top), last(bottom);
    const Writing entries(whole);
    std::ranges::copy(first, entries.begin());
    std::ranges::copy_backward(last, entries.end());
}

Owned<Mat> stacked(Mat top, Mat bottom) {
    if (!top || !bottom) return Owned<Mat>(top ? top : bottom);
    const std::array blocks{top, bottom};
    Owned<Mat> nest;
    check(MatCreateNest(PetscObjectComm(internal::as_object(top)), 2, nullptr, 1, nullptr,
                        blocks.data(), nest.out()));
    check(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
    return nest;
}

bool has_rows(Mat matrix) {
    PetscBool readable = PETSC_FALSE;
    if (matrix) check(MatHasOperation(matrix, MATOP_GET_ROW, &readable));
    return readable;
}

}  // namespace

Owned<Vec> new_vector(Vec layout, PetscReal value) {
    return layout ? internal::filled_like(layout, value) : Owned<Vec>();
}

void require_height(const std::string& kind, Mat jacobian, Vec values) {
    PetscInt rows = 0;
    check(MatGetLocalSize(jacobian, &rows, nullptr));
    if (internal::Team(comm_of(values)).any(rows != internal::local_size(values)))
        throw Error("the rows of the " + kind +
                    " Jacobian are not laid out as its function's vector");
}

Mat useful_preconditioner(Mat matrix, Mat candidate) {
    return !has_rows(matrix) && has_rows(candidate) ? candidate : nullptr;
}

TaoRows::TaoRows(Tao tao) : tao_(tao) {
    Mat top = tao->eq_constrained ? tao->jacobian_equality : nullptr;
    Mat bottom = tao->ineq_constrained ? tao->jacobian_inequality : nullptr;
    if (!top && !bottom) return;
    if (top) require_height("equality", top, tao->constraints_equality);
    if (bottom) require_height("inequality", bottom, tao->constraints_inequality);
    const auto flat = [&](Mat matrix, Vec values) {
        return on_flat(matrix, internal::Nesting(tao->solution), internal::Nesting(values));
    };
    jacobian_ =
        stacked(flat(top, tao->constraints_equality), flat(bottom, tao->constraints_inequality));
    Mat top_entries = top ? useful_preconditioner(top, tao->jacobian_equality_pre) : nullptr;
    Mat bottom_entries =
        bottom ? useful_preconditioner(bottom, tao->jacobian_inequality_pre) : nullptr;
    if (top_entries || bottom_entries) {
        preconditioner_ =
            stacked(top_entries ? top_entries : top, bottom_entries ? bottom_entries : bottom);
    }

    PetscInt rows = 0;
    check(MatGetLocalSize(jacobian_, &rows, nullptr));
    check(VecCreate(comm_of(tao), lower_.out()));
    check(VecSetSizes(lower_, rows, PETSC_DETERMINE));
    check(VecSetType(lower_, VECSTANDARD));
    check(VecSet(lower_, 0));
    upper_ = new_vector(lower_);
    if (!bottom) return;
    Vec h = tao->constraints_inequality;
    stack(nullptr, tao->IL ? Owned<Vec>(tao->IL) : new_vector(h, tao->IU ? PETSC_NINFINITY : 0),
          lower_);
    stack(nullptr, tao->IU ? Owned<Vec>(tao->IU) : new_vector(h, PETSC_INFINITY), upper_);
}

Constraints TaoRows::description() const {
    return {.jacobian = {.matrix = jacobian_, .preconditioner = preconditioner_},
            .lower = lower_,
            .upper = upper_};
}

void TaoRows::stack_values(Vec c) const {
    stack(tao_->eq_constrained ? tao_->constraints_equality : nullptr,
          tao_->ineq_constrained ? tao_->constraints_inequality : nullptr, c);
}

/// Talweg's Lagrangian is f + y.c, and TAO's is f + DE.g - DI.h.
void TaoRows::publish_multipliers(Vec y, PetscReal factor) const {
    const auto extract = [&](Vec part, bool last) {
        if (!part) return;
        if (!y) return check(VecSet(part, 0));
        const Reading all(y);
        const Writing own(part);
        const std::size_t first = last ? all.size() - own.size() : 0;
        for (std::size_t i = 0; i < own.size(); ++i)
            own[i] = (last ? -factor : factor) * all[first + i];
    };
    extract(tao_->DE, false);
    extract(tao_->DI, true);
}

}  // namespace talweg::tao
