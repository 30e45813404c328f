#pragma once

#include <optional>
#include <string>
#include <vector>

#include "newton_system/multigrid/coarsening.hpp"
#include "newton_system/multigrid/coarsest.hpp"
#include "newton_system/multigrid/level.hpp"
#include "newton_system/multigrid/transfer.hpp"
#include "petsc/team.hpp"

namespace talweg::internal {

/// Multigrid for a stiffness matrix K with a diagonal shift (see node.hpp), where the shift changes
/// at every Newton step and K seldom.
///
/// The interpolations and coarse stiffness matrices come from K alone, and are kept. Coarse shifts
/// are lumped, so a new shift costs less than one cycle. Barrier terms make the shift jump by many
/// orders of magnitude; each node therefore damps the interpolation by its own diagonal block.
template <class Node>
class Multigrid {
public:
    using Shift = typename Diagonal<Node>::Shift;

    Multigrid(Team& team, std::string prefix) : team_(team), prefix_(std::move(prefix)) {}

    /// Takes an AIJ matrix with no zero on its diagonal. The coarse levels stay while it is near
    /// the one they were made from. Set the shifts next.
    void set_stiffness(Mat stiffness);

    /// The finest level's blocks. Set their shifts, and then hand them down.
    [[nodiscard]] std::span<Diagonal<Node>> diagonal() { return levels_.front().diagonal(); }
    void hand_shift_down();

    [[nodiscard]] const Level<Node>& finest() const { return levels_.front(); }
    /// x = one cycle on A x = b, from zero. It is linear and symmetric.
    void apply(const Node* b, Node* x) { cycle(0, b, x); }

    /// Moves to a dearer and more robust cycle, once. Call set_stiffness next.
    bool strengthen();

private:
    /// The vectors of a level. The finest has its b and x from the caller.
    struct Work {
        std::vector<Node> b, x, r;
    };

    void build(Mat stiffness);
    void cycle(std::size_t l, const Node* b, Node* x);

    Team& team_;
    std::string prefix_;
    Coarsening coarsening_ = Coarsening::aggressive;
    std::vector<Level<Node>> levels_;
    std::vector<Transfer> transfers_;  ///< from level l + 1 to level l
    std::vector<Work> work_;
    std::optional<CoarsestSolver<Node>> coarsest_;
    PetscReal drift_ = 0;              ///< how far K has moved since the coarse levels were made
    std::vector<PetscReal> reaction_;  ///< what its row sums have gained since; may be empty
};

extern template class Multigrid<PetscReal>;
extern template class Multigrid<Pair>;

}  // namespace talweg::internal
