#include "newton_system/multigrid/level.hpp"

#include <algorithm>
#include <iterator>
#include <limits>
#include <type_traits>
#include <utility>

#include "petsc/matrices.hpp"

namespace talweg::internal {

namespace {

constexpr PetscInt no_column = std::numeric_limits<PetscInt>::max();

/// Walks along one row of a block. Columns are renamed by `names`, where there are any.
class RowCursor {
public:
    RowCursor(const LocalRows::Block& block, PetscInt row, std::span<const PetscInt> names = {})
        : block_(block), names_(names), at_(block.starts[row]), end_(block.starts[row + 1]) {}

    [[nodiscard]] PetscInt column() const {
        if (at_ == end_) return no_column;
        return names_.empty() ? block_.columns[at_] : names_[block_.columns[at_]];
    }
    /// The entry in that column, which must not lie beyond column().
    PetscReal take(PetscInt wanted) { return column() == wanted ? block_.values[at_++] : 0; }

private:
    const LocalRows::Block& block_;
    std::span<const PetscInt> names_;
    PetscInt at_, end_;
};

/// The same row of K, K^T and W.
struct Cursors {
    /// Calls visit(j, entries) for the columns j < limit in which any of them is stored.
    template <class Visit>
    void merge(PetscInt limit, Visit visit) {
        for (PetscInt j = 0; (j = std::min({ij.column(), ji.column(), w.column()})) < limit;) {
            visit(j, take(j));
        }
    }
    Entries take(PetscInt j) { return {ij.take(j), ji.take(j), w.take(j)}; }

    RowCursor ij, ji, w;
};

/// Of K and of W.
Pair sizes_of(Entries a) { return Pair{std::max(std::abs(a.ij), std::abs(a.ji)), std::abs(a.w)}; }

}  // namespace

template <class Block>
Level<Block>::Level(Mat stiffness, Mat curvature) {
    Owned<Mat> transpose(stiffness);
    if constexpr (std::is_same_v<Node, Pair>) {
        check(MatTranspose(stiffness, MAT_INITIAL_MATRIX, transpose.out()));
    }
    const LocalRows rows(stiffness), columns(transpose), curved(curvature ? curvature : stiffness);
    for (const LocalRows* part : {&rows, &columns, &curved}) {
        std::vector<PetscInt> known = std::exchange(ghost_columns_, {});
        std::ranges::set_union(known, part->ghost_columns(), std::back_inserter(ghost_columns_));
    }
    diagonal_.resize(rows.rows());
    lower_.starts.reserve(size() + 1);
    lower_.columns.reserve(rows.own().starts[rows.rows()] / 2);
    lower_.values.reserve(lower_.columns.capacity());
    const auto append = [](Couplings& to, PetscInt j, Entries entries) {
        if (entries.ij == 0 && entries.ji == 0 && entries.w == 0) return;
        to.columns.push_back(j);
        to.values.push_back(Block::coupling(entries));
    };

    for (PetscInt i = 0; i < rows.rows(); ++i) {
        Cursors own{{rows.own(), i}, {columns.own(), i}, {curved.own(), i}};
        own.merge(i, [&](PetscInt j, Entries entries) { append(lower_, j, entries); });
        lower_.starts.push_back(static_cast<PetscInt>(lower_.columns.size()));
        diagonal_[i] = Block::of(own.take(i));
        if (ghost_columns_.empty()) continue;

        Cursors far{{rows.ghost(), i, rows.ghost_columns()},
                    {columns.ghost(), i, columns.ghost_columns()},
                    {curved.ghost(), i, curved.ghost_columns()}};
        far.merge(no_column, [&](PetscInt j, Entries entries) {
            const auto ghost = std::ranges::lower_bound(ghost_columns_, j) - ghost_columns_.begin();
            append(outside_, static_cast<PetscInt>(ghost), entries);
        });
        const auto count = static_cast<PetscInt>(outside_.columns.size());
        if (count == outside_.starts.back()) continue;
        outside_.starts.push_back(count);
        border_.push_back({i, 0});
    }
    damp_border();

    PetscLayout layout = nullptr;
    check(MatGetLayouts(stiffness, &layout, nullptr));
    halo_ = Halo(layout, ghost_columns_);
    ghosts_.resize(ghost_columns_.size());
}

/// The sweeps converge if diagonal + 2 damping outweighs the couplings to other ranks.
template <class Block>
void Level<Block>::damp_border() {
    constexpr PetscReal margin = 1.5;
    for (std::size_t b = 0; b < border_.size(); ++b) {
        PetscReal outside = 0;
        for (PetscInt k = outside_.starts[b]; k < outside_.starts[b + 1]; ++k) {
            outside += sizes_of(Block::entries(outside_.values[k]))[0];
        }
        PetscReal& own = diagonal_[border_[b].node].k;
        const PetscReal lack = std::max<PetscReal>(0, margin * outside - std::abs(own));
        border_[b].damping = std::copysign(lack / 2, own);
        own += border_[b].damping;
    }
}

template <class Block>
std::vector<PetscReal> Level<Block>::stiffness_diagonal() const {
    std::vector<PetscReal> entries(size());
    std::ranges::transform(diagonal_, entries.begin(), &Block::k);
    for (const Border& border : border_) entries[border.node] -= border.damping;
    return entries;
}

template <class Block>
void Level<Block>::add_border_terms(PetscReal factor, const Node* x, Node* y) const {
    halo_.fetch(x, ghosts_.data());
    for (std::size_t b = 0; b < border_.size(); ++b) {
        const auto [i, damping] = border_[b];
        Node sum = -damping * x[i];
        for (PetscInt k = outside_.starts[b]; k < outside_.starts[b + 1]; ++k) {
            sum = sum + Block::from_column(outside_.values[k], ghosts_[outside_.columns[k]]);
        }
        y[i] = y[i] + factor * crossed(sum);
    }
}

template <class Block>
void Level<Block>::multiply(const Node* x, Node* y) const {
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const auto* values = lower_.values.data();
    const Block* blocks = diagonal_.data();
    for (std::size_t i = 0; i < size(); ++i) {
        const Node own = crossed(x[i]);
        Node sum{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) {
            const auto coupling = values[k];
            sum = sum + Block::from_column(coupling, x[columns[k]]);
            y[columns[k]] = y[columns[k]] + Block::from_row(coupling, own);
        }
        y[i] = blocks[i].times(x[i]) + crossed(sum);
    }
    add_border_terms(1, x, y);
}

/// The sweep leaves (L + D) x = b, so the residual is -L^T x.
template <class Block>
void Level<Block>::sweep_forward(const Node* b, Node* x, Node* r) const {
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const auto* values = lower_.values.data();
    const Block* blocks = diagonal_.data();
    for (std::size_t i = 0; i < size(); ++i) {
        Node rest = crossed(b[i]);
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k)
            rest = rest - Block::from_column(values[k], x[columns[k]]);
        const Node own = crossed(x[i] = blocks[i].solve(crossed(rest)));
        r[i] = Node{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) {
            r[columns[k]] = r[columns[k]] - Block::from_row(values[k], own);
        }
    }
    add_border_terms(-1, x, r);
}

/// r gathers b - L^T x as the new x become known.
template <class Block>
void Level<Block>::sweep_backward(Node* x, Node* r) const {
    add_border_terms(-1, x, r);
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const auto* values = lower_.values.data();
    const Block* blocks = diagonal_.data();
    for (std::size_t i = size(); i-- > 0;) {
        Node sum{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k)
            sum = sum + Block::from_column(values[k], x[columns[k]]);
        const Node own = crossed(x[i] = blocks[i].solve(r[i] - crossed(sum)));
        for (PetscInt k = starts[i + 1]; k-- > starts[i];) {
            r[columns[k]] = r[columns[k]] - Block::from_row(values[k], own);
        }
    }
}

template <class Block>
PetscReal Level<Block>::distance_to(const Level& other, PetscReal skew_weight) const {
    const auto distance = [&](const Couplings& a, const Couplings& b) {
        if (a.starts != b.starts || a.columns != b.columns) {
            return std::numeric_limits<PetscReal>::infinity();
        }
        PetscReal farthest = 0;
        for (std::size_t i = 0; i + 1 < a.starts.size(); ++i) {
            Pair change{}, largest{};
            for (PetscInt k = a.starts[i]; k < a.starts[i + 1]; ++k) {
                const Entries x = Block::entries(a.values[k]), y = Block::entries(b.values[k]);
                const PetscReal ij = x.ij - y.ij, ji = x.ji - y.ji;
                const Pair moved =
                    sizes_of({(ij + ji) / 2, skew_weight * (ij - ji) / 2, x.w - y.w});
                change = moved > change ? moved : change;
                largest = sizes_of(x) > largest ? sizes_of(x) : largest;
            }
            for (const int part : {0, 1}) {
                if (change[part] > farthest * largest[part])
                    farthest = change[part] / largest[part];
            }
        }
        return farthest;
    };
    return std::max(distance(lower_, other.lower_), distance(outside_, other.outside_));
}

template class Level<SingleBlock>;
template class Level<PairBlock>;
template class Level<CurvedBlock>;

}  // namespace talweg::internal
