#pragma once

#include <optional>

#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"

namespace talweg::internal {

/// The formulation that serves every problem: W A W for the whole Newton matrix A and the
/// preconditioner's weights W. It needs only products with the Hessian and the Jacobian.
class WholeSystem : public Formulation {
public:
    /// Keeps both references.
    WholeSystem(const Model& model, const NewtonMatrix& matrix, Preconditioner& preconditioner);

    /// Call it whenever the preconditioner has been prepared.
    void reweigh();

    [[nodiscard]] Vec rhs() const override { return rhs_; }
    [[nodiscard]] Vec solution() const override { return solution_; }
    PetscReal pose(BlockVector rhs) override;
    void guess(BlockVector guess) override;
    void multiply(Vec in, Vec out) override;
    void precondition(Vec in, Vec out) override;
    void absorb() override;
    void answer(BlockVector rhs, BlockVector solution) override;

private:
    enum class By { weights, inverse_weights };
    void scale_and_join(BlockVector parts, By by, Vec joined) const;
    void scale_and_split(Vec joined, By by, BlockVector parts) const;

    const NewtonMatrix& matrix_;
    Preconditioner& preconditioner_;
    std::optional<FollowedMatrix> jacobian_;  ///< where it has entries
    OwnedBlocks in_, out_;
    Owned<Vec> weights_;     ///< zero where pinned
    Owned<Vec> absorption_;  ///< the change of an unknown for a unit of its residual
    Owned<Vec> rhs_, solution_;
};

}  // namespace talweg::internal
