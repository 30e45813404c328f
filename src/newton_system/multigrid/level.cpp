#include "newton_system/multigrid/level.hpp"

#include <algorithm>
#include <iterator>
#include <limits>
#include <type_traits>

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

/// Calls visit(j, K_ij, K_ji) for the columns j < limit in which either is stored.
template <class Visit>
void merge(RowCursor& row, RowCursor& column, PetscInt limit, Visit visit) {
    for (PetscInt j = 0; (j = std::min(row.column(), column.column())) < limit;) {
        const PetscReal ij = row.take(j);
        visit(j, ij, column.take(j));
    }
}

}  // namespace

template <class Node>
Level<Node>::Level(Mat stiffness) {
    Owned<Mat> transpose(stiffness);
    if constexpr (std::is_same_v<Node, Pair>) {
        check(MatTranspose(stiffness, MAT_INITIAL_MATRIX, transpose.out()));
    }
    const LocalRows rows(stiffness), columns(transpose);
    std::ranges::set_union(rows.ghost_columns(), columns.ghost_columns(),
                           std::back_inserter(ghost_columns_));
    diagonal_.resize(rows.rows());
    lower_.starts.reserve(size() + 1);
    lower_.columns.reserve(rows.own().starts[rows.rows()] / 2);
    lower_.values.reserve(lower_.columns.capacity());
    const auto append = [](Couplings& to, PetscInt j, PetscReal ij, PetscReal ji) {
        if (ij == 0 && ji == 0) return;
        to.columns.push_back(j);
        to.values.push_back(Diagonal<Node>::coupling(ij, ji));
    };

    for (PetscInt i = 0; i < rows.rows(); ++i) {
        RowCursor row(rows.own(), i), column(columns.own(), i);
        merge(row, column, i,
              [&](PetscInt j, PetscReal ij, PetscReal ji) { append(lower_, j, ij, ji); });
        lower_.starts.push_back(static_cast<PetscInt>(lower_.columns.size()));
        diagonal_[i].k = row.take(i);
        if (ghost_columns_.empty()) continue;

        RowCursor far_row(rows.ghost(), i, rows.ghost_columns());
        RowCursor far_column(columns.ghost(), i, columns.ghost_columns());
        merge(far_row, far_column, no_column, [&](PetscInt j, PetscReal ij, PetscReal ji) {
            const auto ghost = std::ranges::lower_bound(ghost_columns_, j) - ghost_columns_.begin();
            append(outside_, static_cast<PetscInt>(ghost), ij, ji);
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
template <class Node>
void Level<Node>::damp_border() {
    constexpr PetscReal margin = 1.5;
    for (std::size_t b = 0; b < border_.size(); ++b) {
        PetscReal outside = 0;
        for (PetscInt k = outside_.starts[b]; k < outside_.starts[b + 1]; ++k) {
            outside += magnitude(outside_.values[k]);
        }
        PetscReal& own = diagonal_[border_[b].node].k;
        const PetscReal lack = std::max<PetscReal>(0, margin * outside - std::abs(own));
        border_[b].damping = std::copysign(lack / 2, own);
        own += border_[b].damping;
    }
}

template <class Node>
std::vector<PetscReal> Level<Node>::stiffness_diagonal() const {
    std::vector<PetscReal> entries(size());
    std::ranges::transform(diagonal_, entries.begin(), &Diagonal<Node>::k);
    for (const Border& border : border_) entries[border.node] -= border.damping;
    return entries;
}

template <class Node>
void Level<Node>::add_border_terms(PetscReal factor, const Node* x, Node* y) const {
    halo_.fetch(x, ghosts_.data());
    for (std::size_t b = 0; b < border_.size(); ++b) {
        const auto [i, damping] = border_[b];
        Node sum = -damping * x[i];
        for (PetscInt k = outside_.starts[b]; k < outside_.starts[b + 1]; ++k) {
            sum = sum + outside_.values[k] * ghosts_[outside_.columns[k]];
        }
        y[i] = y[i] + factor * crossed(sum);
    }
}

template <class Node>
void Level<Node>::multiply(const Node* x, Node* y) const {
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const Node* values = lower_.values.data();
    const Diagonal<Node>* blocks = diagonal_.data();
    for (std::size_t i = 0; i < size(); ++i) {
        const Node own = crossed(x[i]);
        Node sum{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) {
            const Node coupling = values[k];
            sum = sum + coupling * x[columns[k]];
            y[columns[k]] = y[columns[k]] + coupling * own;
        }
        y[i] = blocks[i].times(x[i]) + crossed(sum);
    }
    add_border_terms(1, x, y);
}

/// The sweep leaves (L + D) x = b, so the residual is -L^T x.
template <class Node>
void Level<Node>::sweep_forward(const Node* b, Node* x, Node* r) const {
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const Node* values = lower_.values.data();
    const Diagonal<Node>* blocks = diagonal_.data();
    for (std::size_t i = 0; i < size(); ++i) {
        Node rest = crossed(b[i]);
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k)
            rest = rest - values[k] * x[columns[k]];
        const Node own = crossed(x[i] = blocks[i].solve(crossed(rest)));
        r[i] = Node{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) {
            r[columns[k]] = r[columns[k]] - values[k] * own;
        }
    }
    add_border_terms(-1, x, r);
}

/// r gathers b - L^T x as the new x become known.
template <class Node>
void Level<Node>::sweep_backward(Node* x, Node* r) const {
    add_border_terms(-1, x, r);
    const PetscInt* starts = lower_.starts.data();
    const PetscInt* columns = lower_.columns.data();
    const Node* values = lower_.values.data();
    const Diagonal<Node>* blocks = diagonal_.data();
    for (std::size_t i = size(); i-- > 0;) {
        Node sum{};
        for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) sum = sum + values[k] * x[columns[k]];
        const Node own = crossed(x[i] = blocks[i].solve(r[i] - crossed(sum)));
        for (PetscInt k = starts[i + 1]; k-- > starts[i];) {
            r[columns[k]] = r[columns[k]] - values[k] * own;
        }
    }
}

template <class Node>
PetscReal Level<Node>::distance_to(const Level& other) const {
    const auto distance = [](const Couplings& a, const Couplings& b) {
        if (a.starts != b.starts || a.columns != b.columns) {
            return std::numeric_limits<PetscReal>::infinity();
        }
        PetscReal farthest = 0;
        for (std::size_t i = 0; i + 1 < a.starts.size(); ++i) {
            PetscReal change = 0, largest = 0;
            for (PetscInt k = a.starts[i]; k < a.starts[i + 1]; ++k) {
                change = std::max(change, magnitude(a.values[k] - b.values[k]));
                largest = std::max(largest, magnitude(a.values[k]));
            }
            if (change > farthest * largest) farthest = change / largest;
        }
        return farthest;
    };
    return std::max(distance(lower_, other.lower_), distance(outside_, other.outside_));
}

template class Level<PetscReal>;
template class Level<Pair>;

}  // namespace talweg::internal
