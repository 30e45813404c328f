#pragma once

#include <optional>

#include "petsc/matrices.hpp"

namespace talweg::tao {

/// A user's matrix with its rows scaled, and perhaps a diagonal added. The matrix itself is never
/// touched: the user's other routines may compute with it.
class ScaledMatrix {
public:
    /// `given` takes flat vectors. Null weights are ones.
    explicit ScaledMatrix(Mat given, Vec weights = nullptr, Vec diagonal = nullptr);
    ScaledMatrix(const ScaledMatrix&) = delete;
    ScaledMatrix& operator=(const ScaledMatrix&) = delete;

    /// After each change of the user's matrix. `factor` multiplies all its rows.
    void update(PetscReal factor = 1);
    [[nodiscard]] Mat matrix() const { return copy_ ? Mat(*copy_) : Mat(shell_); }

private:
    void scale(Vec v) const;
    void add_diagonal_product(Vec in, Vec out) const;

    Owned<Mat> given_, shell_;
    Owned<Vec> weights_, diagonal_;
    std::optional<internal::MatrixCopy> copy_;
    PetscReal factor_ = 1;
};

}  // namespace talweg::tao
