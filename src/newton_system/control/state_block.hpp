#pragma once

#include <memory>
#include <string>

#include "newton_system/control/lumped_hessian.hpp"

namespace talweg::internal {

/// The sizes that make residuals comparable, each of which an error of one unit in a state would
/// balance. Their inverses are weights in which counts depend neither on the mesh nor on the costs.
struct ResidualUnits {
    /// That of a state's own equation, times the state's unit.
    PetscReal adjoint = 1;
    /// The root of the states' mean curvature, over `adjoint`.
    PetscReal weight_factor = 1;
};

/// The diagonals of one Newton step, by nodes.
struct StateDiagonals {
    Vec barrier;     ///< may be pinned
    Vec compliance;  ///< e
    ResidualUnits units;
};

/// A barrier term this many times the adjoint's unit holds a state still to the last digits.
inline constexpr PetscReal state_pinning_factor = 1e14;

/// An approximate inverse of what remains of a Newton matrix once the controls are eliminated:
///
///     [ W + barrier   K^T ] [y]   [f]
///     [ K             -e  ] [p] = [g]
class StateBlock {
public:
    virtual ~StateBlock() = default;

    /// Throws Unsuitable, as take_diagonals may. It keeps both references.
    virtual void take_matrices(const PdeBlocks& equation, PdeBlocks::Changes changes,
                               const LumpedBlock& hessian, bool hessian_changed) = 0;
    /// About K^-T f, between take_matrices and take_diagonals.
    virtual void smooth(Vec f, Vec p) = 0;
    virtual void take_diagonals(const StateDiagonals& diagonals) = 0;
    /// It may overwrite f and g.
    virtual void solve(Vec f, Vec g, Vec y, Vec p) = 0;

    /// Units of the states in which their columns of K are alike, and the sizes of K's rows then.
    [[nodiscard]] virtual Owned<Vec> state_units() const = 0;
    [[nodiscard]] virtual Owned<Vec> row_sizes() const = 0;

    /// These two are as those of a Preconditioner.
    virtual void note_slow_solve() {}
    /// Call take_matrices next, with everything as changed.
    virtual bool strengthen() { return false; }
    [[nodiscard]] virtual std::string description() const = 0;
};

/// By solves with K: the user's, or else those of a factorization.
std::unique_ptr<StateBlock> make_state_solves(const SystemContext& context, bool users);

}  // namespace talweg::internal
