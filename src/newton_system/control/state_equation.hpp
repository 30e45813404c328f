#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "petsc/halo.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// A state, and the row that determines it, by their indices on this rank.
struct StateNode {
    PetscInt state;
    PetscInt row;

    bool operator==(const StateNode&) const = default;
};

/// Pairs each rank's states with its first equality rows. Throws Unsuitable where rows are lacking.
std::vector<StateNode> pair_states_with_rows(const Model& model);

/// The PDE's rows of the Jacobian, split into [K B]: the columns of the states, and those of the
/// controls, which are all other variables.
class StateEquation {
public:
    /// `jacobian` is AIJ. Call `read` next.
    StateEquation(std::vector<StateNode> nodes, Mat jacobian, const Model& model);

    [[nodiscard]] std::span<const StateNode> nodes() const { return nodes_; }
    [[nodiscard]] PetscInt all_nodes() const { return all_nodes_; }
    [[nodiscard]] bool is_state(std::size_t variable) const { return node_of_[variable] >= 0; }

    struct Update {
        std::vector<PetscReal> diagonal;  ///< of K
        bool couplings_changed;           ///< whether the rest of K is new, on any rank
    };
    /// Takes new values in the same pattern. Throws Unsuitable for a zero on the diagonal of K.
    Update read(Mat jacobian);
    /// K, as an AIJ matrix.
    [[nodiscard]] Owned<Mat> stiffness(Mat jacobian) const;

    /// Whether no control acts on two rows, so that B D B^T is diagonal for a diagonal D.
    [[nodiscard]] bool pointwise() const { return pointwise_; }
    /// This rank's controls that act on very many rows, such as the amplitude of a whole source.
    [[nodiscard]] std::span<const PetscInt> dense_controls() const { return dense_controls_; }

    /// Calls take(node, its entry of B diag(d) u), for d and u laid out as the variables.
    template <class Take>
    void multiply(std::span<const PetscReal> d, std::span<const PetscReal> u, Take take) {
        halo_.fetch(d.data(), ghosts_.data());
        halo_.fetch(u.data(), more_ghosts_.data());
        gather(take, [&](const Entry& entry) {
            const std::size_t j = entry.column, own = u.size();
            return entry.value * (j < own ? d[j] * u[j] : ghosts_[j - own] * more_ghosts_[j - own]);
        });
    }
    /// Calls take(node, its row sum of |B| diag(d) |B|^T).
    template <class Take>
    void lump(std::span<const PetscReal> d, Take take) {
        halo_.fetch(d.data(), ghosts_.data());
        gather(take, [&](const Entry& entry) {
            return entry.spread * entry.value * entry.value * at(d, entry.column);
        });
    }
    /// u -= B^T p, where p(node) gives an entry.
    template <class Entries>
    void subtract_transposed(Entries p, std::span<PetscReal> u) {
        scatter(u, [&](std::size_t node, const Entry& entry) { return -entry.value * p(node); });
    }

private:
    struct Entry {
        std::int32_t column;  ///< as LocalRows counts them
        float spread;         ///< the sum of magnitudes in its column, over its own
        PetscReal value;
    };

    [[nodiscard]] std::span<Entry> row(std::size_t node) {
        return {entries_.data() + starts_[node], entries_.data() + starts_[node + 1]};
    }

    template <class Take, class Term>
    void gather(Take take, Term term) {
        for (std::size_t node = 0; node < nodes_.size(); ++node) {
            PetscReal sum = 0;
            for (const Entry& entry : row(node)) sum += term(entry);
            take(node, sum);
        }
    }

    template <class Term>
    void scatter(std::span<PetscReal> u, Term term) {
        std::ranges::fill(ghosts_, 0);
        for (std::size_t node = 0; node < nodes_.size(); ++node) {
            for (const Entry& entry : row(node)) at(u, entry.column) += term(node, entry);
        }
        halo_.add_back(ghosts_.data(), u.data());
    }

    template <class Real>
    Real& at(std::span<Real> own, std::size_t column) {
        return column < own.size() ? own[column] : ghosts_[column - own.size()];
    }

    void survey_controls(std::size_t variables);

    Team& team_;
    std::vector<StateNode> nodes_;
    PetscInt first_node_ = 0;
    PetscInt all_nodes_ = 0;
    std::vector<PetscInt> node_of_;  ///< for each column, the global index of its node, or -1
    Halo halo_;
    std::vector<PetscReal> ghosts_, more_ghosts_;

    std::vector<PetscInt> starts_;  ///< B, by rows
    std::vector<Entry> entries_;
    bool pointwise_ = false;
    std::vector<PetscInt> dense_controls_;

    std::optional<std::uint64_t> fingerprint_;  ///< of K off its diagonal
};

/// Calls visit(column, value) for each entry of one row, with columns as in LocalRows::for_each.
template <class Visit>
void for_row(const LocalRows& rows, PetscInt i, Visit visit) {
    const LocalRows::Block &own = rows.own(), &ghost = rows.ghost();
    for (PetscInt k = own.starts[i]; k < own.starts[i + 1]; ++k)
        visit(own.columns[k], own.values[k]);
    if (!ghost.starts) return;
    for (PetscInt k = ghost.starts[i]; k < ghost.starts[i + 1]; ++k) {
        visit(rows.own_columns() + ghost.columns[k], ghost.values[k]);
    }
}

/// A row or a column with more entries than this is no part of a stencil.
inline constexpr PetscInt most_stencil_entries = 200;

}  // namespace talweg::internal
