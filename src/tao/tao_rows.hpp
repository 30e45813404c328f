#pragma once

#include <petsctao.h>

#include <talweg/owned.hpp>
#include <talweg/problem.hpp>

namespace talweg::tao {

template <class Handle>
MPI_Comm comm_of(Handle object) {
    return PetscObjectComm(reinterpret_cast<PetscObject>(object));
}

/// A new vector laid out as another, filled with one value. Null for null.
Owned<Vec> new_vector(Vec layout, PetscReal value = 0);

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
