#pragma once

#include "newton_system/control/border.hpp"

namespace talweg::internal {

/// For a matrix without a Hessian, with a positive primal diagonal D and a few rows, such as a
/// volume: all that remains to solve is the small dense system J D^-1 J^T + E.
class FewRowsSystem : public NewtonSystem {
public:
    /// Whether the rows are that few, and the user has asked for no other solver.
    static bool suits(const SystemContext& context);

    explicit FewRowsSystem(const SystemContext& context);

    Inertia prepare(const NewtonMatrix& matrix) override;
    /// It counts no iterations.
    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) override;
    [[nodiscard]] bool iterative() const override { return false; }
    [[nodiscard]] std::string description() const override { return "a dense Schur complement"; }
    [[nodiscard]] std::string failure() const override {
        return "the rows are numerically singular";
    }

private:
    void divide(BlockVector rhs, BlockVector solution) const;

    SystemContext context_;
    NewtonMatrix matrix_;
    Border border_;
    OwnedBlocks residual_, correction_;
};

}  // namespace talweg::internal
