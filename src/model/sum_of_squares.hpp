#pragma once

#include <optional>
#include <talweg/problem.hpp>

#include "petsc/matrices.hpp"

namespace talweg::internal {

class Model;

/// The objective |r|^2/2, its gradient J^T r and Gauss-Newton's matrix J^T J. It evaluates as a
/// Model does, and calls no callback twice in a row at one point.
class SumOfSquares {
public:
    SumOfSquares(Model& model, LeastSquares given);

    [[nodiscard]] std::optional<PetscReal> value(Vec x);
    [[nodiscard]] bool gradient(Vec x, Vec g);
    /// r and J at the point of the latest value and the latest gradient.
    [[nodiscard]] Vec residual() const { return residual_; }
    [[nodiscard]] Mat jacobian() const { return given_.jacobian.matrix; }

    /// Gauss-Newton's matrices, for update_hessian to fill. It may evaluate near the start, to see
    /// whether J^T J is sparse enough to be formed.
    [[nodiscard]] Hessian hessian(Vec start);
    [[nodiscard]] bool update_hessian(Vec x, PetscReal weight);

private:
    [[nodiscard]] bool linearize(Vec x);
    [[nodiscard]] bool can_form_product(Vec start);
    [[nodiscard]] Mat jacobian_entries() const;
    Mat formed_product();

    Model& model_;
    LeastSquares given_;
    std::shared_ptr<void> aij_copy_;
    Owned<Vec> point_, residual_, linearized_at_, image_;
    std::optional<PetscReal> value_;  ///< at point_
    bool linearized_ = false;

    PetscReal weight_ = 1;
    MatrixWatch watch_;
    Owned<Mat> shell_, product_;
    std::optional<MatrixCopy> entries_;  ///< weight_ times product_
};

}  // namespace talweg::internal
