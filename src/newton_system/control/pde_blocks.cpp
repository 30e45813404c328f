#include "newton_system/control/pde_blocks.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "newton_system/control/border.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Mixes a value and its place into 64 bits. The sum of these tells matrices apart.
std::uint64_t mixed(PetscReal value, std::uint64_t place) {
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(value) + place * 0x9e3779b97f4a7c15;
    const std::uint64_t product = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9;
    return product ^ product >> 29;
}

Part states_of(const Model& model) {
    PetscInt block_size = 1;
    check(ISGetBlockSize(model.problem().states, &block_size));
    std::vector<PetscInt> states = indices_of(model.problem().states);
    const PetscInt first = first_index(model.layout());
    for (PetscInt& index : states) index -= first;
    return {model.layout(), std::move(states), block_size};
}

Part others_than(const Part& part, Vec layout) {
    std::vector<bool> taken(local_size(layout));
    for (const PetscInt i : part.indices()) taken[i] = true;
    std::vector<PetscInt> others;
    others.reserve(taken.size() - part.indices().size());
    for (PetscInt i = 0; i < std::ssize(taken); ++i) {
        if (!taken[i]) others.push_back(i);
    }
    return {layout, std::move(others)};
}

std::vector<PetscInt> first_equalities(const Model& model, std::size_t count) {
    const Reading lower(model.row_lower()), upper(model.row_upper());
    std::vector<PetscInt> rows;
    rows.reserve(count);
    for (PetscInt j = 0; j < std::ssize(lower) && rows.size() < count; ++j) {
        if (lower[j] == upper[j]) rows.push_back(j);
    }
    return rows;
}

Part rows_for(const Part& states, const Model& model) {
    const std::size_t count = states.indices().size();
    std::vector<PetscInt> rows = first_equalities(model, count);
    const std::string fault = model.team().first_text(
        rows.size() == count ? ""
                             : format("rank %d has %zu states, but %zu equality rows",
                                      model.team().rank(), count, rows.size()));
    if (!fault.empty()) throw Unsuitable(fault);
    return {model.row_lower(), std::move(rows), states.block_size()};
}

}  // namespace

PdeBlocks::PdeBlocks(const Model& model)
    : model_(model),
      states_(states_of(model)),
      controls_(others_than(states_, model.layout())),
      rows_(rows_for(states_, model)) {}

bool PdeBlocks::is_current() const {
    return !model_.team().any(
        !std::ranges::equal(first_equalities(model_, rows_.indices().size()), rows_.indices()));
}

/// An update fills the whole Jacobian, but mostly changes only a part.
PdeBlocks::Changes PdeBlocks::read(Mat jacobian) {
    const MatrixWatch::Change change = watch_.look(jacobian);
    if (change == MatrixWatch::Change::none) return {};
    jacobian_ = Owned<Mat>(jacobian);
    std::array<PetscReal, 3> differs{1, 1, 1};
    if (has_entries(jacobian)) {
        const Fingerprints now =
            fingerprints(change == MatrixWatch::Change::pattern || !is_aij(jacobian));
        for (std::size_t k = 0; fingerprints_ && k < now.size(); ++k)
            differs[k] = now[k] != (*fingerprints_)[k];
        fingerprints_ = now;
        model_.team().reduce({}, differs);
    }
    if (differs[2] > 0) take_sources();
    return {differs[0] > 0, differs[1] > 0, differs[2] > 0};
}

PdeBlocks::Fingerprints PdeBlocks::fingerprints(bool new_pattern) {
    const Owned<Mat> aij = as_aij(jacobian_);
    const LocalRows entries(aij);
    if (new_pattern) {
        const Owned<Vec> marks = filled_like(workspace_like(model_.layout()));
        states_.put(filled_like(states_.new_vector(), 1), marks);
        const std::vector<PetscReal> ghosts = Halo(entries, marks).fetch(marks);
        const Reading own(marks);
        is_state_.assign(own.begin(), own.end());
        is_state_.insert(is_state_.end(), ghosts.begin(), ghosts.end());
    }
    Fingerprints sums{};
    for (std::size_t node = 0; node < rows_.indices().size(); ++node) {
        entries.for_row(rows_.indices()[node], [&](PetscInt column, PetscReal value) {
            const int part = column == states_.indices()[node] ? 1 : is_state_[column] ? 0 : 2;
            sums[part] += mixed(value, node << 32 ^ entries.global_column(column));
        });
    }
    return sums;
}

Owned<Mat> PdeBlocks::stiffness() const {
    Owned<Mat> matrix = block_of(jacobian_, rows_, states_);
    if (!matrix) throw Unsuitable("the equalities do not depend on the states");
    carry_over(as_object(model_.problem().states), matrix);
    return matrix;
}

Owned<Vec> PdeBlocks::diagonal() const {
    Owned<Vec> diagonal = states_.new_vector();
    if (!has_entries(jacobian_)) {
        const Owned<Mat> matrix = stiffness();
        if (!has_entries(matrix)) return {};
        check(MatGetDiagonal(as_aij(matrix), diagonal));
        return diagonal;
    }
    const Owned<Mat> aij = as_aij(jacobian_);
    const LocalRows entries(aij);
    const Writing own(diagonal);
    for (std::size_t node = 0; node < own.size(); ++node) {
        entries.for_row(rows_.indices()[node], [&](PetscInt column, PetscReal value) {
            if (column == states_.indices()[node]) own[node] = value;
        });
    }
    return diagonal;
}

void PdeBlocks::take_sources() {
    sources_ = block_of(jacobian_, rows_, controls_);
    column_sums_ = controls_.new_vector();
    magnitudes_.multiply_transposed(sources_, filled_like(rows_.new_vector(), 1), column_sums_);

    // A shell's columns cannot be counted. If they are few, they are likely to be dense.
    const bool few = controls_.global_size() <= Border::most_unknowns;
    const Owned<Vec> counts = filled_like(column_sums_, few ? PETSC_MAX_REAL : 2);
    if (!sources_ || has_entries(sources_)) check(VecSet(counts, 0));
    if (sources_ && has_entries(sources_)) count_column_entries(as_aij(sources_), counts);
    const PetscReal dense =
        std::clamp<PetscReal>(states_.global_size() / 2.0, 2, most_stencil_entries);
    const Reading count(counts);
    dense_controls_.clear();
    for (std::size_t k = 0; k < count.size(); ++k) {
        if (count[k] > dense) dense_controls_.push_back(controls_.indices()[k]);
    }
    pointwise_ = !model_.team().any(std::ranges::any_of(count, [](PetscReal n) { return n > 1; }));
}

Owned<Vec> PdeBlocks::lump(Vec d) {
    const Owned<Vec> spread = workspace_like(d);
    check(VecPointwiseMult(spread, d, column_sums_));
    Owned<Vec> sums = rows_.new_vector();
    magnitudes_.multiply(sources_, spread, sums);
    return sums;
}

}  // namespace talweg::internal
