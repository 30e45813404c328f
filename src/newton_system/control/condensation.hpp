#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "newton_system/control/control_block.hpp"
#include "newton_system/control/state_cycle.hpp"
#include "newton_system/iterative/preconditioner.hpp"

namespace talweg::internal {

/// An approximate inverse of the Newton matrix of a control problem.
///
/// With the PDE's rows [K B], and the blocks W for the states y and G for the controls u, barrier
/// terms included, the controls are u = G^-1 (r - B^T p). That leaves a StateBlock:
///
///     [ W   K^T ] [y]   [ f            ]
///     [ K   -e  ] [p] = [ g - B G^-1 r ],     e = B G^-1 B^T, lumped, plus the dual diagonal.
class Condensation {
public:
    Condensation(const SystemContext& context, StateSolving way);

    /// Brings K, B and the Hessian up to date, where they have changed.
    void take_matrices(const NewtonMatrix& matrix);
    void take_diagonals(const NewtonMatrix& matrix, Masses masses);
    /// These two are as those of a Preconditioner.
    void note_slow_solve();
    void strengthen();

    /// It is zero on rows outside the PDE.
    void apply(BlockVector residual, BlockVector correction);
    /// Its first and its last part. `load` is g - B G^-1 r, and `expand` sets all but the states.
    void condense(BlockVector rhs, Vec load);
    void expand(Vec adjoints, BlockVector rhs, BlockVector solution);

    [[nodiscard]] const PdeBlocks& equation() const { return equation_.value(); }
    /// The cycle, if its finest level is the condensed matrix itself.
    [[nodiscard]] StateCycle<PairBlock>* exact_cycle() const;
    [[nodiscard]] const ResidualUnits& units() const { return units_; }
    /// Nodes, and how much more e the state block has there than the matrix.
    [[nodiscard]] const std::vector<std::pair<std::size_t, PetscReal>>& loans() const {
        return loans_;
    }
    /// 1 on the states that this primal diagonal holds, by nodes.
    [[nodiscard]] Owned<Vec> held_states(Vec primal_diagonal) const;
    /// Sets the measures of the variables and of the PDE's rows.
    void measure(const NewtonMatrix& matrix, const Measures& measures) const;
    [[nodiscard]] std::string description() const;

private:
    void choose_state_block();
    void probe();
    [[nodiscard]] Owned<Vec> compliance();
    void balance(const NewtonMatrix& matrix, Vec compliance);
    void lend_controls(Vec barrier, Vec compliance);

    SystemContext context_;
    StateSolving way_;
    std::optional<PdeBlocks> equation_;
    LumpedHessian hessian_;
    bool hessian_changed_ = true;
    ControlBlock controls_;
    std::unique_ptr<StateBlock> states_;
    bool curved_ = false;
    bool was_slow_ = false;
    bool all_changed_ = true;
    bool exact_ = false;
    ResidualUnits units_;
    std::vector<std::pair<std::size_t, PetscReal>> loans_;

    Owned<Vec> smooth_adjoint_;  ///< a function such as K^-T makes; null where lumping is exact
    Owned<Vec> smooth_force_;    ///< B^T times that
    Owned<Vec> force_, control_;
    Owned<Vec> f_, g_, y_, p_;
};

}  // namespace talweg::internal
