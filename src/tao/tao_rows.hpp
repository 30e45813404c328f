#pragma once

#include <petsctao.h>

#include <talweg/owned.hpp>
#include <talweg/problem.hpp>

#include "petsc/vectors.hpp"

namespace talweg::tao {

inline MPI_Comm comm_of(Tao tao) { return PetscObjectComm(reinterpret_cast<PetscObject>(tao)); }
using internal::comm_of;

/// A new vector laid out as another, filled with one value. Null for null.
Owned<Vec> new_vector(Vec layout, PetscReal value = 0);

/// Throws Error on every rank unless the Jacobian of this kind has a row for each value.
void require_height(const std::string& kind, Mat jacobian, Vec values);

/// `candidate` if it has entries that `matrix` lacks, or else null.
Mat useful_preconditioner(Mat matrix, Mat candidate);

/// TAO's g(x) = 0 and h(x) >= 0 as one list of rows: on each rank, its part of g and then of h.
class TaoRows {
public:
    /// The Jacobians must be assembled.
    explicit TaoRows(Tao tao);

    /// The Jacobian's matrices and the sides, without callbacks.
    [[nodiscard]] Constraints description() const;
    /// Collects the latest values of g and h.
    void stack_values(Vec c) const;
    /// Sets the vectors of TaoGetDualVariables to `factor` times y, in TAO's signs. Null is zero.
    void publish_multipliers(Vec y, PetscReal factor = 1) const;

private:
    Tao tao_;
    Owned<Mat> jacobian_, preconditioner_;
    Owned<Vec> lower_, upper_;
};

}  // namespace talweg::tao
