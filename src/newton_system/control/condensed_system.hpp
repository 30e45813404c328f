#pragma once

#include "newton_system/control/condensation.hpp"

namespace talweg::internal {

/// The formulation for a Condensation that is exact, and has no other rows beside it: the controls
/// are eliminated once in a solve, and the finest level of multigrid is the operator.
class CondensedSystem : public Formulation {
public:
    /// Keeps both references.
    CondensedSystem(Condensation& core, const NewtonMatrix& matrix);

    /// Call it whenever the diagonals have changed.
    void refresh(StateCycle<PairBlock>& cycle);

    [[nodiscard]] Vec rhs() const override { return rhs_; }
    [[nodiscard]] Vec solution() const override { return solution_; }
    [[nodiscard]] bool quick_to_converge() const override { return !holds_states_; }
    PetscReal pose(BlockVector rhs) override;
    void guess(BlockVector guess) override;
    void multiply(Vec in, Vec out) override;
    void precondition(Vec in, Vec out) override;
    void absorb() override;
    void answer(BlockVector rhs, BlockVector solution) override;

private:
    [[nodiscard]] std::span<const PairBlock> blocks() const {
        return cycle_->multigrid().diagonal();
    }
    /// Whether a barrier term holds this state.
    [[nodiscard]] bool holds(const PairBlock& node) const {
        return node.shift.d > dominance * core_.units().adjoint;
    }
    void multiply_unweighted(std::span<const Pair> x, std::span<Pair> y) const;
    void weigh(std::span<Pair> residual) const;

    Condensation& core_;
    const NewtonMatrix& matrix_;
    StateCycle<PairBlock>* cycle_ = nullptr;
    bool holds_states_ = false;  ///< on any rank
    Owned<Vec> rhs_, solution_, by_nodes_;
};

}  // namespace talweg::internal
