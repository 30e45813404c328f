#pragma once

#include <optional>

#include "newton_system/control/block_inverse.hpp"
#include "newton_system/control/lumped_hessian.hpp"
#include "newton_system/multigrid/shifted_multigrid.hpp"

namespace talweg::internal {

/// What to do with a mass matrix.
enum class Masses { swept, lumped };

/// Solves with G, the controls' block of the Newton matrix: by the user's solver, by multigrid
/// where the Hessian holds derivatives, by its sweeps alone on a mass matrix, and else by a
/// diagonal.
class ControlBlock {
public:
    explicit ControlBlock(const SystemContext& context);

    /// Returns false if G had to be changed on this rank, to be positive. Keeps `hessian`.
    bool prepare(const NewtonMatrix& matrix, const Part& controls, const LumpedBlock& hessian,
                 bool hessian_changed, Masses masses);
    void solve(Vec rhs, Vec solution);

    /// A diagonal that acts on smooth functions as G^-1 does.
    [[nodiscard]] Vec inverse() const { return inverse_; }
    [[nodiscard]] bool is_lumped() const { return way_ == Way::lumped; }
    /// For the log; empty where there is nothing to tell.
    [[nodiscard]] std::string description() const;

private:
    enum class Way { lumped, sweeps, multigrid, users, users_without_barrier };

    void solve_without_barrier(Vec rhs, Vec solution);

    SystemContext context_;
    Way way_ = Way::lumped;
    const LumpedBlock* hessian_ = nullptr;
    Owned<Vec> inverse_;
    std::optional<ShiftedMultigrid> multigrid_;
    std::optional<BlockInverse> users_;
};

}  // namespace talweg::internal
