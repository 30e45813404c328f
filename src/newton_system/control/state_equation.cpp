#include "newton_system/control/state_equation.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

void require(const Team& team, const std::string& fault) {
    const std::string first = team.first_text(fault);
    if (!first.empty()) throw Unsuitable(first);
}

/// Mixes a value and its place into 64 bits. The sum of these tells matrices apart.
std::uint64_t mixed(PetscReal value, std::uint64_t place) {
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(value) + place * 0x9e3779b97f4a7c15;
    const std::uint64_t product = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9;
    return product ^ product >> 29;
}

}  // namespace

std::vector<StateNode> pair_states_with_rows(const Model& model) {
    IS given = model.problem().states;
    PetscInt count = 0;
    const PetscInt* states = nullptr;
    PetscInt first = 0;
    check(MatGetOwnershipRangeColumn(model.jacobian(), &first, nullptr));
    check(ISGetLocalSize(given, &count));
    check(ISGetIndices(given, &states));
    const Reading lower(model.row_lower()), upper(model.row_upper());
    std::vector<StateNode> nodes;
    nodes.reserve(count);
    for (PetscInt j = 0; j < std::ssize(lower) && std::ssize(nodes) < count; ++j) {
        if (lower[j] == upper[j]) nodes.push_back({states[nodes.size()] - first, j});
    }
    check(ISRestoreIndices(given, &states));
    require(model.team(),
            std::ssize(nodes) == count
                ? ""
                : format("rank %d has %" PetscInt_FMT " states, but %zu equality rows",
                         model.team().rank(), count, nodes.size()));
    return nodes;
}

StateEquation::StateEquation(std::vector<StateNode> nodes, Mat jacobian, const Model& model)
    : team_(model.team()), nodes_(std::move(nodes)) {
    const auto count = static_cast<PetscInt>(nodes_.size());
    check_mpi(MPI_Scan(&count, &first_node_, 1, MPIU_INT, MPI_SUM, team_.comm()));
    first_node_ -= count;
    all_nodes_ = static_cast<PetscInt>(team_.sum(count));

    const LocalRows rows(jacobian);
    PetscLayout variables = nullptr;
    check(MatGetLayouts(jacobian, nullptr, &variables));
    halo_ = Halo(variables, rows.ghost_columns());
    ghosts_.resize(rows.ghost_columns().size());
    more_ghosts_.resize(ghosts_.size());

    std::vector<PetscReal> names(rows.own_columns() + ghosts_.size(), -1);
    for (PetscInt node = 0; node < count; ++node) names[nodes_[node].state] = first_node_ + node;
    halo_.fetch(names.data(), names.data() + rows.own_columns());
    node_of_.assign(names.begin(), names.end());
}

StateEquation::Update StateEquation::read(Mat jacobian) {
    const LocalRows rows(jacobian);
    std::vector<PetscReal> diagonal(nodes_.size());
    std::uint64_t fingerprint = 0, place = 0;
    starts_.reserve(nodes_.size() + 1);
    starts_.assign(1, 0);
    entries_.clear();
    entries_.reserve(nodes_.size());
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
        for_row(rows, nodes_[node].row, [&](PetscInt column, PetscReal value) {
            if (column == nodes_[node].state) {
                diagonal[node] = value;
            } else if (is_state(column)) {
                fingerprint += mixed(value, ++place);
            } else if (value != 0) {
                entries_.push_back({static_cast<std::int32_t>(column), 1, value});
            }
        });
        starts_.push_back(static_cast<PetscInt>(entries_.size()));
    }
    if (const auto zero = std::ranges::find(diagonal, 0); team_.any(zero != diagonal.end())) {
        PetscInt first_row = 0;
        check(MatGetOwnershipRange(jacobian, &first_row, nullptr));
        const StateNode* node = nodes_.data() + (zero - diagonal.begin());
        require(team_, zero == diagonal.end()
                           ? ""
                           : format("row %" PetscInt_FMT " does not depend on its state, the "
                                    "variable %" PetscInt_FMT,
                                    first_row + node->row, rows.first_column() + node->state));
    }
    survey_controls(rows.own_columns());
    return {std::move(diagonal),
            team_.any(std::exchange(fingerprint_, fingerprint) != fingerprint)};
}

void StateEquation::survey_controls(std::size_t variables) {
    std::vector<PetscReal> totals(variables);
    scatter(totals, [](std::size_t, const Entry&) { return 1; });
    const PetscReal dense = std::clamp<PetscReal>(all_nodes_ / 2.0, 1, most_stencil_entries);
    bool shared = false;
    dense_controls_.clear();
    for (std::size_t i = 0; i < variables; ++i) {
        shared |= totals[i] > 1;
        if (totals[i] > dense) dense_controls_.push_back(static_cast<PetscInt>(i));
    }
    pointwise_ = !team_.any(shared);
    if (pointwise_) return;

    std::ranges::fill(totals, 0);
    scatter(totals, [](std::size_t, const Entry& entry) { return std::abs(entry.value); });
    halo_.fetch(totals.data(), ghosts_.data());
    for (Entry& entry : entries_) {
        const PetscReal ratio = at(std::span(totals), entry.column) / std::abs(entry.value);
        entry.spread = static_cast<float>(std::min<PetscReal>(ratio, 1e30));
    }
}

Owned<Mat> StateEquation::stiffness(Mat jacobian) const {
    const LocalRows rows(jacobian);
    const auto count = static_cast<PetscInt>(nodes_.size());
    std::vector<PetscInt> own(count), far(count);
    for (PetscInt node = 0; node < count; ++node) {
        for_row(rows, nodes_[node].row, [&](PetscInt column, PetscReal) {
            if (is_state(column)) ++(column < rows.own_columns() ? own : far)[node];
        });
    }
    Owned<Mat> matrix;
    check(MatCreateAIJ(team_.comm(), count, count, all_nodes_, all_nodes_, 0, own.data(), 0,
                       far.data(), matrix.out()));
    check(MatSetOption(matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
    check(MatSetOption(matrix, MAT_USE_INODES, PETSC_FALSE));
    std::vector<PetscInt> columns;
    std::vector<PetscReal> values;
    for (PetscInt node = 0; node < count; ++node) {
        columns.clear();
        values.clear();
        for_row(rows, nodes_[node].row, [&](PetscInt column, PetscReal value) {
            if (!is_state(column) || value == 0) return;
            columns.push_back(node_of_[column]);
            values.push_back(value);
        });
        const PetscInt row = first_node_ + node;
        check(MatSetValues(matrix, 1, &row, static_cast<PetscInt>(columns.size()), columns.data(),
                           values.data(), INSERT_VALUES));
    }
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    return matrix;
}

}  // namespace talweg::internal
