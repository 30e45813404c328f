#include "newton_system/multigrid/multigrid.hpp"

#include <algorithm>
#include <utility>

#include "newton_system/multigrid/gathering.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

namespace {

/// Coarse levels that are off by this much slow the cycle less than making new ones costs.
constexpr PetscReal tolerated_drift = 0.2;

/// One cycle loses a little on each level, which adds up below a large one, and below aggregates. A
/// second one is cheap where the level above is several times larger.
bool deserves_two_cycles(const CoarseSpace& space) {
    const PetscInt nodes = rows_of(space.stiffness), above = rows_of(space.interpolation);
    if (space.of_aggregates) return nodes > coarsest_nodes && nodes <= above / 3;
    return nodes >= 50'000 && nodes <= above / 4;
}

PetscReal sum_of_stiffness_row(PetscReal product) { return product; }
PetscReal sum_of_stiffness_row(Pair product) { return product[of_adjoint]; }

/// The row sums of K. Clears the level's shift.
template <class Block>
std::vector<PetscReal> row_sums(Level<Block>& level) {
    for (Block& block : level.diagonal()) block.shift = {};
    using Node = typename Block::Node;
    const std::vector<Node> ones(level.size(), Node{} + 1);
    std::vector<Node> product(level.size());
    level.multiply(ones.data(), product.data());
    std::vector<PetscReal> sums(level.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = sum_of_stiffness_row(product[i]);
    return sums;
}

}  // namespace

template <class Block>
void Multigrid<Block>::set_stiffness(Mat stiffness, Mat curvature) {
    if (!levels_.empty()) {
        Level<Block> fresh(stiffness, curvature);
        // Beside diffusion, convection weighs twice as much on each coarser level.
        const PetscReal skew_weight = std::exp2(transfers_.size());
        drift_ += team_.max(levels_.front().distance_to(fresh, skew_weight));
        if (drift_ <= tolerated_drift) {
            const std::vector<PetscReal> before = row_sums(levels_.front()), now = row_sums(fresh);
            reaction_.resize(now.size());
            for (std::size_t i = 0; i < now.size(); ++i) reaction_[i] += now[i] - before[i];
            levels_.front() = std::move(fresh);
            return;
        }
    }
    build(stiffness, curvature);
}

template <class Block>
void Multigrid<Block>::build(Mat stiffness, Mat curvature) {
    levels_.clear();
    transfers_.clear();
    work_.clear();
    reaction_.clear();
    drift_ = 0;

    std::vector<CoarseSpace> spaces = coarsen(stiffness, coarsening_, prefix_);
    gather_small_levels(spaces);
    CoarseSpace last{{}, Owned<Mat>(stiffness)};
    Owned<Mat> last_curvature(curvature);
    levels_.emplace_back(stiffness, curvature);
    work_.emplace_back().r.resize(levels_.back().size());
    for (CoarseSpace& space : spaces) {
        last = std::exchange(space, {});
        if (const Owned<Mat> finer = last_curvature) {
            check(MatPtAP(finer, last.interpolation, MAT_INITIAL_MATRIX, PETSC_DEFAULT,
                          last_curvature.out()));
            check(MatProductClear(last_curvature));
        }
        const std::size_t padded = transfers_.emplace_back(last.interpolation).padded_size();
        const std::size_t size = levels_.emplace_back(last.stiffness, last_curvature).size();
        work_.push_back(
            {std::vector<Node>(padded), std::vector<Node>(padded), std::vector<Node>(size)});
        work_.back().twice = deserves_two_cycles(last);
    }
    coarsest_.emplace(last.stiffness, last_curvature, team_.comm());
    // Coarsening leaves holes in the heap that the large vectors of a solve will never fill.
    if (levels_.front().size() > 500'000) return_free_memory();
}

template <class Block>
void Multigrid<Block>::cycle_again(std::size_t l) {
    Work& own = work_[l];
    own.first_x = own.x;
    levels_[l].multiply(own.x.data(), own.r.data());
    for (std::size_t i = 0; i < own.r.size(); ++i) own.b[i] -= own.r[i];
    cycle(l, own.b.data(), own.x.data());
    for (std::size_t i = 0; i < own.r.size(); ++i) own.x[i] += own.first_x[i];
}

template <class Block>
void Multigrid<Block>::hand_shift_down() {
    std::vector<Shift> lumped;
    for (std::size_t l = 0; l < transfers_.size(); ++l) {
        const std::span<const Block> fine = levels_[l].diagonal();
        const bool stale = l == 0 && !reaction_.empty();
        lumped.resize(transfers_[l].padded_size());
        transfers_[l].lump(std::span(lumped), [&](std::size_t i) {
            return fine[i].felt_shift() + Block::reaction(stale ? reaction_[i] : 0);
        });
        const std::span<Block> coarse = levels_[l + 1].diagonal();
        for (std::size_t i = 0; i < coarse.size(); ++i) coarse[i].shift = lumped[i];
    }
    coarsest_->factorize(levels_.back().diagonal());
}

template <class Block>
bool Multigrid<Block>::strengthen() {
    if (std::exchange(coarsening_, Coarsening::careful) == Coarsening::careful) return false;
    levels_.clear();
    return true;
}

template class Multigrid<SingleBlock>;
template class Multigrid<PairBlock>;
template class Multigrid<CurvedBlock>;

}  // namespace talweg::internal
