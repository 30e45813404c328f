#pragma once

#include "petsc/halo.hpp"
#include "petsc/krylov.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// A lower estimate of |A||v| for an operator without entries: the largest of a few products with
/// v, each with other irregular signs. A later call can go on from the `first` that is left.
void probe_magnitudes(const LinearMap& map, Vec v, Vec out, int probes = 2, int first = 0);

/// A matrix's AIJ form and its halo, kept while it stays the same.
class FollowedMatrix {
public:
    void follow(Mat matrix, Vec column_layout);
    /// out = A x and transposed_sum += A^T y. Memory limits products, so one pass for both takes
    /// little longer than one of them.
    void multiply_both_ways(Vec x, Vec out, Vec y, Vec transposed_sum) const;

protected:
    Owned<Mat> aij_;
    Halo halo_;

private:
    MatrixWatch watch_;
};

/// The products |A||v| and |A|^T|v|: for each entry of a product, the sum of the sizes of its
/// terms. A shell is probed, and a null matrix is zero. What it derives from a matrix it keeps
/// while that stays the same.
class Magnitudes : private FollowedMatrix {
public:
    void multiply(Mat matrix, Vec v, Vec out);
    void multiply_transposed(Mat matrix, Vec v, Vec out);
};

}  // namespace talweg::internal
