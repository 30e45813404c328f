#pragma once

#include "newton_system/newton_system.hpp"
#include "petsc/magnitudes.hpp"

namespace talweg::internal {

/// A BlockVector that owns its parts. They start as zero.
struct OwnedBlocks {
    explicit OwnedBlocks(const Model& model)
        : primal(model.new_variables()), dual(model.new_rows()) {}
    operator BlockVector() const { return {primal, dual}; }

    Owned<Vec> primal, dual;
};

/// A zero vector that holds each rank's variables, and then its rows.
Owned<Vec> new_joined(BlockVector layout);
void join(BlockVector parts, Vec joined);
void split(Vec joined, BlockVector parts);

/// The product with a NewtonMatrix. Pinned entries must be zero in `in`, and are zero in `out`.
void multiply(const NewtonMatrix& matrix, BlockVector in, BlockVector out);
/// The same, and quicker, with a Jacobian that has entries.
void multiply(const NewtonMatrix& matrix, const FollowedMatrix& jacobian, BlockVector in,
              BlockVector out);
/// Sets the pinned entries to zero.
void clear_pinned(const NewtonMatrix& matrix, BlockVector v);

}  // namespace talweg::internal
