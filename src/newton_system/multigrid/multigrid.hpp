#pragma once

#include <concepts>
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
template <class Block>
class Multigrid {
public:
    using Node = typename Block::Node;
    using Shift = typename Block::Shift;

    Multigrid(Team& team, std::string prefix, Coarsening coarsening = Coarsening::quick)
        : team_(team), prefix_(std::move(prefix)), coarsening_(coarsening) {}

    /// Takes AIJ matrices: K, with no zero on its diagonal, and W for a CurvedBlock. The coarse
    /// levels stay while these are near the ones they were made from. Set the shifts next.
    void set_stiffness(Mat stiffness, Mat curvature = nullptr);

    /// The finest level's blocks. Set their shifts, and then hand them down.
    [[nodiscard]] std::span<Block> diagonal() { return levels_.front().diagonal(); }
    void hand_shift_down();

    [[nodiscard]] const Level<Block>& finest() const { return levels_.front(); }
    /// x = one cycle on A x = b, from zero. It is linear and symmetric.
    void apply(const Node* b, Node* x) { cycle(0, b, x); }
    /// The same, where b(i) computes an entry of b. That spares a vector.
    template <std::invocable<std::size_t> Rhs>
    void apply(Rhs b, Node* x) {
        const std::span<Node> stored = scratch();
        for (std::size_t i = 0; i < stored.size(); ++i) stored[i] = b(i);
        cycle(0, stored.data(), b, x);
    }
    /// A vector of the finest level that is free between cycles.
    [[nodiscard]] std::span<Node> scratch() { return work_.front().r; }

    /// Moves to a dearer and more robust cycle, once. Call set_stiffness next.
    bool strengthen();

private:
    /// The vectors of a level. The finest has its b and x from the caller.
    struct Work {
        std::vector<Node> b, x, r;
        std::vector<Node> first_x{};
        bool twice = false;  ///< whether it gets two cycles, as in a W
    };

    void build(Mat stiffness, Mat curvature);
    void cycle(std::size_t l, const Node* b, Node* x) {
        cycle(
            l, b, [b](std::size_t i) { return b[i]; }, x);
    }
    void cycle_again(std::size_t l);
    /// `b` may be the level's r, which the first sweep overwrites. b_again(i) recovers an entry.
    template <class Rhs>
    void cycle(std::size_t l, const Node* b, Rhs b_again, Node* x);

    Team& team_;
    std::string prefix_;
    Coarsening coarsening_;
    std::vector<Level<Block>> levels_;
    std::vector<Transfer> transfers_;  ///< from level l + 1 to level l
    std::vector<Work> work_;
    std::optional<CoarsestSolver<Block>> coarsest_;
    PetscReal drift_ = 0;              ///< how far K has moved since the coarse levels were made
    std::vector<PetscReal> reaction_;  ///< what its row sums have gained since; may be empty
};

template <class Block>
template <class Rhs>
void Multigrid<Block>::cycle(std::size_t l, const Node* b, Rhs b_again, Node* x) {
    const Level<Block>& level = levels_[l];
    const bool last = l == transfers_.size();
    if (last && coarsest_->ready()) return coarsest_->solve({b, level.size()}, x);

    Node* r = work_[l].r.data();
    level.sweep_forward(b, x, r);
    if (last) {
        for (std::size_t i = 0; i < level.size(); ++i) r[i] = b_again(i);
    } else {
        const Block* blocks = level.diagonal().data();
        Work& coarse = work_[l + 1];
        transfers_[l].restrict_to(std::span(coarse.b),
                                  [=](std::size_t i) { return blocks[i].follow_transposed(r[i]); });
        cycle(l + 1, coarse.b.data(), coarse.x.data());
        if (coarse.twice) cycle_again(l + 1);
        transfers_[l].interpolate(std::span(coarse.x), [=](std::size_t i, Node correction) {
            x[i] += blocks[i].follow(correction);
            r[i] = b_again(i);
        });
    }
    level.sweep_backward(x, r);
}

extern template class Multigrid<SingleBlock>;
extern template class Multigrid<PairBlock>;
extern template class Multigrid<CurvedBlock>;

}  // namespace talweg::internal
