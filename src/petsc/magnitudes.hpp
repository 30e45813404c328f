#pragma once

#include "petsc/halo.hpp"
#include "petsc/krylov.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// A lower estimate of |A||v| for an operator without entries: the largest of a few products with
/// v, each with other irregular signs.
void probe_magnitudes(const LinearMap& map, Vec v, Vec out, int probes = 2);

/// The products |A||v| and |A|^T|v|: for each entry of a product, the sum of the sizes of its
/// terms. A shell is probed, and a null matrix is zero. What it derives from a matrix it keeps
/// while that stays the same.
class Magnitudes {
public:
    void multiply(Mat matrix, Vec v, Vec out);
    void multiply_transposed(Mat matrix, Vec v, Vec out);

private:
    void follow(Mat matrix, Vec column_layout);

    MatrixWatch watch_;
    Owned<Mat> aij_;
    Halo halo_;
};

}  // namespace talweg::internal
