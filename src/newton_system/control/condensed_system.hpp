#pragma once

#include "newton_system/control/control_multigrid.hpp"
#include "newton_system/iterative/preconditioner.hpp"

namespace talweg::internal {

/// The formulation for a ControlMultigrid that is exact, and has no other rows beside it: the
/// controls are eliminated once in a solve, and the finest level is the operator.
class CondensedSystem : public Formulation {
public:
    /// Keeps both references.
    CondensedSystem(ControlMultigrid& core, const NewtonMatrix& matrix);

    [[nodiscard]] Vec rhs() const override { return rhs_; }
    [[nodiscard]] Vec solution() const override { return solution_; }
    [[nodiscard]] bool quick_to_converge() const override { return !core_.holds_states(); }
    PetscReal pose(BlockVector rhs) override;
    void guess(BlockVector guess) override;
    void multiply(Vec in, Vec out) override;
    void precondition(Vec in, Vec out) override;
    void absorb() override;
    void answer(BlockVector rhs, BlockVector solution) override;

private:
    void weigh(std::span<Pair> residual) const;

    ControlMultigrid& core_;
    const NewtonMatrix& matrix_;
    Owned<Vec> rhs_, solution_;
};

}  // namespace talweg::internal
