#pragma once

#include "petsc/vectors.hpp"

namespace talweg::internal {

/// A distributed matrix and its vectors as sequential ones, which are empty but on rank 0.
class GatheredMatrix {
public:
    explicit GatheredMatrix(Mat matrix) : matrix_(matrix) {
        Owned<Vec> layout;
        check(MatCreateVecs(matrix, layout.out(), nullptr));
        check(VecScatterCreateToZero(layout, to_root_.out(), rhs_.out()));
        solution_ = filled_like(rhs_);
        check(ISCreateStride(PETSC_COMM_SELF, local_size(rhs_), 0, 1, all_.out()));
        refresh();
    }
    GatheredMatrix(const GatheredMatrix&) = delete;
    GatheredMatrix& operator=(const GatheredMatrix&) = delete;
    ~GatheredMatrix() {
        if (!PetscFinalizeCalled) check_quietly(MatDestroySubMatrices(1, &gathered_));
    }

    [[nodiscard]] Mat matrix() const { return *gathered_; }
    void refresh() {
        const IS all = all_;
        check(MatCreateSubMatrices(matrix_, 1, &all, &all,
                                   gathered_ ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, &gathered_));
        check(MatSetOption(matrix(), MAT_SYMMETRIC, PETSC_TRUE));
    }
    /// Calls solve(whole rhs, whole solution) on rank 0.
    template <class Solve>
    void on_root(Solve solve, Vec rhs, Vec solution) const {
        check(VecScatterBegin(to_root_, rhs, rhs_, INSERT_VALUES, SCATTER_FORWARD));
        check(VecScatterEnd(to_root_, rhs, rhs_, INSERT_VALUES, SCATTER_FORWARD));
        if (local_size(rhs_) > 0) solve(rhs_, solution_);
        check(VecScatterBegin(to_root_, solution_, solution, INSERT_VALUES, SCATTER_REVERSE));
        check(VecScatterEnd(to_root_, solution_, solution, INSERT_VALUES, SCATTER_REVERSE));
    }

private:
    Owned<Mat> matrix_;
    Owned<IS> all_;
    Owned<VecScatter> to_root_;
    Owned<Vec> rhs_, solution_;
    Mat* gathered_ = nullptr;
};

}  // namespace talweg::internal
