#include "newton_system/multigrid/multigrid.hpp"

#include <algorithm>
#include <utility>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace talweg::internal {

namespace {

/// Coarse levels that are off by this much slow the cycle less than making new ones costs.
constexpr PetscReal tolerated_drift = 0.2;

/// Coarsening leaves holes in the heap that the large vectors of a solve will never fill.
void return_free_memory([[maybe_unused]] std::size_t nodes) {
#if defined(__GLIBC__)
    if (nodes > 500'000) malloc_trim(0);
#endif
}

PetscReal sum_of_stiffness_row(PetscReal product) { return product; }
PetscReal sum_of_stiffness_row(Pair product) { return product[of_adjoint]; }

/// The row sums of K. Clears the level's shift.
template <class Node>
std::vector<PetscReal> row_sums(Level<Node>& level) {
    for (Diagonal<Node>& block : level.diagonal()) block.shift = {};
    const std::vector<Node> ones(level.size(), Diagonal<Node>::coupling(1, 1));
    std::vector<Node> product(level.size());
    level.multiply(ones.data(), product.data());
    std::vector<PetscReal> sums(level.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = sum_of_stiffness_row(product[i]);
    return sums;
}

}  // namespace

template <class Node>
void Multigrid<Node>::set_stiffness(Mat stiffness) {
    if (!levels_.empty()) {
        Level<Node> fresh(stiffness);
        drift_ += team_.max(levels_.front().distance_to(fresh));
        if (drift_ <= tolerated_drift) {
            const std::vector<PetscReal> before = row_sums(levels_.front()), now = row_sums(fresh);
            reaction_.resize(now.size());
            for (std::size_t i = 0; i < now.size(); ++i) reaction_[i] += now[i] - before[i];
            levels_.front() = std::move(fresh);
            return;
        }
    }
    build(stiffness);
}

template <class Node>
void Multigrid<Node>::build(Mat stiffness) {
    levels_.clear();
    transfers_.clear();
    work_.clear();
    reaction_.clear();
    drift_ = 0;

    std::vector<CoarseSpace> spaces = coarsen(stiffness, coarsening_, prefix_);
    coarsest_.emplace(spaces.empty() ? stiffness : Mat(spaces.back().stiffness), team_.comm());
    levels_.emplace_back(stiffness);
    work_.emplace_back().r.resize(levels_.back().size());
    for (CoarseSpace& space : spaces) {
        const std::size_t padded = transfers_.emplace_back(space.interpolation).padded_size();
        const std::size_t size = levels_.emplace_back(space.stiffness).size();
        work_.push_back(
            {std::vector<Node>(padded), std::vector<Node>(padded), std::vector<Node>(size)});
        space = {};
    }
    return_free_memory(levels_.front().size());
}

template <class Node>
void Multigrid<Node>::hand_shift_down() {
    std::vector<Shift> lumped;
    for (std::size_t l = 0; l < transfers_.size(); ++l) {
        const std::span<const Diagonal<Node>> fine = levels_[l].diagonal();
        const bool stale = l == 0 && !reaction_.empty();
        lumped.resize(transfers_[l].padded_size());
        transfers_[l].lump(std::span(lumped), [&](std::size_t i) {
            return fine[i].felt_shift() + Diagonal<Node>::reaction(stale ? reaction_[i] : 0);
        });
        const std::span<Diagonal<Node>> coarse = levels_[l + 1].diagonal();
        for (std::size_t i = 0; i < coarse.size(); ++i) coarse[i].shift = lumped[i];
    }
    coarsest_->factorize(levels_.back().diagonal());
}

template <class Node>
bool Multigrid<Node>::strengthen() {
    if (std::exchange(coarsening_, Coarsening::careful) == Coarsening::careful) return false;
    levels_.clear();
    return true;
}

template class Multigrid<PetscReal>;
template class Multigrid<Pair>;

}  // namespace talweg::internal
