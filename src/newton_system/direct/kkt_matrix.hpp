#pragma once

#include <vector>

#include "newton_system/newton_system.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// A NewtonMatrix as one scaled, symmetric AIJ matrix. Each rank holds its variables, then its
/// rows. A pinned unknown keeps only a diagonal entry of 1 or -1, so the pattern never depends on
/// values.
class KktMatrix {
public:
    /// Returns true if the pattern is new. Where `matrix` has no Hessian, `spare_pattern` keeps the
    /// room for one, which saves the next analysis.
    bool update(const NewtonMatrix& matrix, Mat spare_pattern = nullptr);
    /// Moves the diagonal away from zero by `shift`: up for variables, down for rows.
    void regularize(PetscReal shift);

    [[nodiscard]] Mat assembled() const { return assembled_; }
    [[nodiscard]] Owned<Vec> new_vector() const;

    /// The product with the matrix before `regularize`.
    void multiply(Vec in, Vec out) const;
    /// joined = S [primal; dual], and [primal; dual] = S joined, for the scaling S.
    void join(BlockVector parts, Vec joined) const;
    void split(Vec joined, BlockVector parts) const;
    /// out += the part of that product that the two diagonals of the NewtonMatrix make.
    void add_diagonal_product(Vec in, Vec out) const;

private:
    bool update_scales(const NewtonMatrix& matrix);
    void build_pattern(Mat hessian, Mat jacobian);
    void fill(Mat hessian, PetscReal hessian_weight, Mat jacobian);

    std::size_t variables_ = 0;  ///< on this rank
    std::size_t entries_ = 0;
    MatrixWatch hessian_watch_, jacobian_watch_;
    bool had_hessian_ = false;
    Owned<Mat> assembled_;
    Owned<Vec> scales_, hessian_diagonal_, added_diagonal_, work_;
    PetscReal shift_ = 0;
};

}  // namespace talweg::internal
