#pragma once

#include <deque>
#include <optional>

#include "model/archive.hpp"
#include "newton_system/few_rows_system.hpp"

namespace talweg::internal {

/// A damped BFGS matrix B = sigma M + sum of (u u^T - v v^T) over the latest pairs, and the Newton
/// systems that have it as their Hessian. Another system solves those with the diagonal M alone,
/// and the formula of Sherman, Morrison and Woodbury adds the rest.
class LimitedMemory : public NewtonSystem {
public:
    LimitedMemory(const SystemContext& context, NewtonSystem& general, PetscInt memory);

    /// B, as a shell.
    [[nodiscard]] Mat matrix() const { return shell_; }
    /// Forgets all pairs.
    void reset(const Scaling& scaling);
    /// Learns that the Lagrangian's gradient changed by `change` over the move `move`.
    void update(Vec move, Vec change);
    void archive(Archive& archive, const Scaling& scaling);

    Inertia prepare(const NewtonMatrix& matrix) override;
    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) override;
    [[nodiscard]] bool iterative() const override { return for_diagonals_.iterative(); }
    [[nodiscard]] std::string description() const override;
    [[nodiscard]] std::string failure() const override { return inner_->failure(); }

private:
    struct Pair {
        Owned<Vec> move, change;
    };

    [[nodiscard]] PetscReal misfit(Vec metric) const;
    /// Sets sigma and M.
    void choose_seed();
    void unroll();
    void multiply(Vec in, Vec out) const;
    [[nodiscard]] std::vector<PetscReal> dots_with_columns(Vec v) const;

    const Model& model_;
    NewtonSystem& general_;
    std::optional<FewRowsSystem> few_rows_;
    NewtonSystem& for_diagonals_;
    NewtonSystem* inner_ = &general_;  ///< the one that was prepared last
    std::size_t memory_;
    PetscReal sigma_ = 1;
    std::deque<Pair> pairs_;
    std::vector<Owned<Vec>> columns_;  ///< u and v of each pair in turn
    Owned<Mat> shell_;

    Owned<Vec> diagonal_;
    Owned<Vec> metric_;         ///< M
    Owned<Vec> scaled_metric_;  ///< 1 over the squares of the variables' scales
    std::vector<std::array<Owned<Vec>, 2>> responses_;  ///< the inner solution for each column
    std::vector<PetscReal> capacitance_;
};

}  // namespace talweg::internal
