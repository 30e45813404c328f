#pragma once

#include <functional>
#include <vector>

#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/multigrid/dense_factor.hpp"

namespace talweg::internal {

/// Extends a preconditioner M to a few unknowns that it leaves out, by their Schur complement.
/// With a_j the column of the Newton matrix for such an unknown and w_j = e_j - M^-1 a_j, the
/// extended inverse is M^-1 + W S^-1 W^T, where S_ij = a_i.w_j.
class Border {
public:
    /// Each costs a vector, and one use of M in every Newton step.
    static constexpr PetscInt most_unknowns = 32;

    /// A variable or a row, by its index on this rank.
    struct Unknown {
        bool is_row;
        PetscInt index;
    };
    /// Gives M^-1 residual, which is zero on the border.
    using Inner = std::function<void(BlockVector residual, BlockVector correction)>;

    explicit Border(Model& model) : model_(model) {}

    /// Every rank lists its own unknowns. Throws Unsuitable if they are too many.
    void prepare(const NewtonMatrix& matrix, std::vector<Unknown> own, const Inner& inner);
    /// correction += W S^-1 W^T residual.
    void add_to(BlockVector residual, BlockVector correction) const;
    /// Sets the measures of the border's equations, with weights of factor / sqrt(natural).
    void measure(const NewtonMatrix& matrix, PetscReal factor, const Measures& measures) const;

private:
    /// This rank's share of w_j.v for the first `count` of the w_j.
    [[nodiscard]] std::vector<PetscReal> shares(BlockVector v, std::size_t count) const;
    void add_unit(std::size_t j, BlockVector v) const;

    Model& model_;
    std::vector<Unknown> own_;
    std::size_t first_ = 0;  ///< the place of own_[0] among all ranks' unknowns
    std::vector<OwnedBlocks> responses_;
    std::vector<PetscReal> schur_diagonal_;
    DenseFactor schur_;
};

}  // namespace talweg::internal
