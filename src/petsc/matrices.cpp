#include "petsc/matrices.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "petsc/compat.hpp"
#include "petsc/halo.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

bool is_kind(Mat matrix, MatType sequential, MatType parallel) {
    PetscBool match = PETSC_FALSE;
    check(PetscObjectBaseTypeCompareAny(as_object(matrix), &match, sequential, parallel, ""));
    return match;
}

LocalRows::Block open_block(Mat sequential) {
    LocalRows::Block block;
    PetscInt rows = 0;
    PetscBool done = PETSC_FALSE;
    check(MatGetRowIJ(sequential, 0, PETSC_FALSE, PETSC_FALSE, &rows, &block.starts, &block.columns,
                      &done));
    check(MatSeqAIJGetArrayRead(sequential, &block.values));
    return block;
}

void close_block(Mat sequential, LocalRows::Block& block) noexcept {
    PetscInt rows = 0;
    PetscBool done = PETSC_FALSE;
    check_quietly(MatSeqAIJRestoreArrayRead(sequential, &block.values));
    check_quietly(MatRestoreRowIJ(sequential, 0, PETSC_FALSE, PETSC_FALSE, &rows, &block.starts,
                                  &block.columns, &done));
}

/// A nest's own counters miss what is done to its blocks.
void add_states(Mat matrix, PetscObjectState& values, PetscObjectState& pattern) {
    values += state_of(matrix);
    if (for_each_block(matrix, [&](Mat block) { add_states(block, values, pattern); })) return;
    PetscObjectState own = 0;
    check(MatGetNonzeroState(matrix, &own));
    pattern += own;
}

struct KeptCopy {
    MatrixWatch watch;
    Owned<Mat> aij;
};

std::map<PetscObjectId, std::weak_ptr<KeptCopy>> kept_copies;

PetscObjectId id_of(Mat matrix) {
    PetscObjectId id = 0;
    check(PetscObjectGetId(as_object(matrix), &id));
    return id;
}

}  // namespace

bool for_each_block(Mat matrix, const std::function<void(Mat)>& visit) {
    if (!is_nest(matrix)) return false;
    PetscInt rows = 0;
    PetscInt columns = 0;
    Mat** blocks = nullptr;
    check(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
    for (PetscInt i = 0; i < rows; ++i) {
        for (PetscInt j = 0; j < columns; ++j) {
            if (blocks[i][j]) visit(blocks[i][j]);
        }
    }
    return true;
}

bool is_aij(Mat matrix) { return is_kind(matrix, MATSEQAIJ, MATMPIAIJ); }

bool is_nest(Mat matrix) { return is_kind(matrix, MATNEST, MATNEST); }

bool has_entries(Mat matrix) {
    bool all = true;
    if (for_each_block(matrix, [&](Mat block) { all = all && has_entries(block); })) return all;
    return is_aij(matrix) || is_kind(matrix, MATSEQBAIJ, MATMPIBAIJ) ||
           is_kind(matrix, MATSEQSBAIJ, MATMPISBAIJ) || is_kind(matrix, MATSEQDENSE, MATMPIDENSE);
}

Owned<Mat> as_aij(Mat matrix) {
    if (is_aij(matrix)) return Owned<Mat>(matrix);
    const auto found = kept_copies.find(id_of(matrix));
    const std::shared_ptr<KeptCopy> kept =
        found != kept_copies.end() ? found->second.lock() : nullptr;
    KeptCopy once;
    KeptCopy& copy = kept ? *kept : once;
    if (copy.watch.look(matrix) != MatrixWatch::Change::none || !copy.aij) {
        check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.aij.out()));
        copy.watch.look(matrix);  // converting a nest advances the counters of its blocks
    }
    return copy.aij;
}

std::shared_ptr<void> keep_aij_of(Mat matrix) {
    std::erase_if(kept_copies, [](const auto& entry) { return entry.second.expired(); });
    if (!matrix) return nullptr;
    std::weak_ptr<KeptCopy>& entry = kept_copies[id_of(matrix)];
    const std::shared_ptr<KeptCopy> kept =
        entry.expired() ? std::make_shared<KeptCopy>() : entry.lock();
    entry = kept;
    return kept;
}

Owned<Mat> aij_with_pattern(MPI_Comm comm, PetscInt local_rows, PetscInt local_columns,
                            std::vector<PetscInt>& rows, std::vector<PetscInt>& columns) {
    Owned<Mat> matrix;
    check(MatCreate(comm, matrix.out()));
    check(MatSetSizes(matrix, local_rows, local_columns, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetType(matrix, MATAIJ));
    check(MatSetPreallocationCOO(matrix, static_cast<PetscCount>(rows.size()), rows.data(),
                                 columns.data()));
    return matrix;
}

MatrixWatch::Change MatrixWatch::look(Mat matrix) {
    PetscObjectId id = 0;
    PetscObjectState values = 0;
    PetscObjectState pattern = 0;
    if (matrix) {
        id = id_of(matrix);
        add_states(matrix, values, pattern);
    }
    Change change = Change::none;
    if (values != values_) change = Change::values;
    if (!seen_ || id != id_ || pattern != pattern_) change = Change::pattern;
    seen_ = true;
    id_ = id;
    values_ = values;
    pattern_ = pattern;
    return change;
}

LocalRows::LocalRows(Mat aij) : own_matrix_(aij) {
    check(MatGetLocalSize(aij, &rows_, &own_columns_));
    check(MatGetOwnershipRangeColumn(aij, &first_column_, nullptr));
    if (is_kind(aij, MATMPIAIJ, MATMPIAIJ)) {
        const PetscInt* columns = nullptr;
        PetscInt count = 0;
        check(MatMPIAIJGetSeqAIJ(aij, &own_matrix_, &ghost_matrix_, &columns));
        check(MatGetSize(ghost_matrix_, nullptr, &count));
        ghost_columns_ = {columns, static_cast<std::size_t>(count)};
        ghost_ = open_block(ghost_matrix_);
    }
    own_ = open_block(own_matrix_);
}

LocalRows::~LocalRows() {
    close_block(own_matrix_, own_);
    if (ghost_matrix_) close_block(ghost_matrix_, ghost_);
}

void largest_row_terms(Mat aij, Vec v, Vec out) {
    const LocalRows rows(aij);
    const Writing largest(out);
    std::fill(largest.begin(), largest.end(), 0);
    const auto include = [&](const LocalRows::Block& block, std::span<const PetscReal> factor) {
        for (PetscInt i = 0; block.starts && i < rows.rows(); ++i) {
            PetscReal term = largest[i];
            for (PetscInt k = block.starts[i]; k < block.starts[i + 1]; ++k) {
                term =
                    std::max(term, std::abs(block.values[k] * (v ? factor[block.columns[k]] : 1)));
            }
            largest[i] = term;
        }
    };
    include(rows.own(), Reading(v));
    if (v) {
        include(rows.ghost(), Halo(rows, v).fetch(v));
    } else {
        include(rows.ghost(), {});
    }
}

void largest_column_terms(Mat aij, Vec v, Vec out) {
    const LocalRows rows(aij);
    std::vector<PetscReal> ghosts(rows.ghost_columns().size());
    {
        const Reading factor(v);
        const Writing own(out);
        std::fill(own.begin(), own.end(), 0);
        const auto include = [&](const LocalRows::Block& block, std::span<PetscReal> largest) {
            for (PetscInt i = 0; block.starts && i < rows.rows(); ++i) {
                const PetscReal weight = v ? factor[i] : 1;
                for (PetscInt k = block.starts[i]; k < block.starts[i + 1]; ++k) {
                    PetscReal& term = largest[block.columns[k]];
                    term = std::max(term, std::abs(weight * block.values[k]));
                }
            }
        };
        include(rows.own(), own);
        include(rows.ghost(), ghosts);
    }
    Halo(rows, out).give_back(ghosts, out, MPI_MAX);
}

void count_column_entries(Mat aij, Vec counts) {
    const LocalRows rows(aij);
    std::vector<PetscReal> ghosts(rows.ghost_columns().size());
    {
        const Writing own(counts);
        rows.for_each([&](PetscInt, std::size_t column, PetscReal value) {
            (column < own.size() ? own[column] : ghosts[column - own.size()]) += value != 0;
        });
    }
    Halo(rows, counts).give_back(ghosts, counts, MPI_SUM);
}

}  // namespace talweg::internal
