#include "petsc/blocks.hpp"

#include <petscdm.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "petsc/magnitudes.hpp"
#include "petsc/matrices.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The index sets that make up `wanted` one after the other, if any do.
std::optional<std::vector<PetscInt>> pieces_of(IS wanted, std::span<const IS> sets) {
    Team team(PetscObjectComm(as_object(wanted)));
    const std::vector<PetscInt> all = indices_of(wanted);
    std::vector<PetscInt> chosen;
    auto next = all.begin();
    for (PetscInt s = 0; s < std::ssize(sets); ++s) {
        const std::vector<PetscInt> own = indices_of(sets[s]);
        const bool follows =
            all.end() - next >= std::ssize(own) && std::equal(own.begin(), own.end(), next);
        if (team.any(!follows)) continue;
        chosen.push_back(s);
        next += std::ssize(own);
    }
    return team.any(next != all.end()) ? std::nullopt : std::optional(chosen);
}

/// Nothing where the index sets cut through the nest's blocks.
std::optional<Owned<Mat>> blocks_of_nest(Mat nest, IS rows, IS columns) {
    PetscInt height = 0, width = 0;
    Mat** blocks = nullptr;
    check(MatNestGetSubMats(nest, &height, &width, &blocks));
    std::vector<IS> row_sets(height), column_sets(width);
    check(MatNestGetISs(nest, row_sets.data(), column_sets.data()));
    const auto down = pieces_of(rows, row_sets), across = pieces_of(columns, column_sets);
    if (!down || !across) return std::nullopt;

    std::vector<Mat> chosen;
    std::vector<bool> filled_rows(height), filled_columns(width);
    for (const PetscInt i : *down) {
        for (const PetscInt j : *across) {
            if (chosen.emplace_back(blocks[i][j])) filled_rows[i] = filled_columns[j] = true;
        }
    }
    if (std::ranges::count(filled_rows, true) == 0) return Owned<Mat>();
    if (chosen.size() == 1) return Owned<Mat>(chosen.front());
    // A nest learns the size of a row or column from a block in it.
    if (std::ranges::count(filled_rows, true) < std::ssize(*down) ||
        std::ranges::count(filled_columns, true) < std::ssize(*across)) {
        return std::nullopt;
    }
    Owned<Mat> part;
    check(MatCreateNest(PetscObjectComm(as_object(nest)), static_cast<PetscInt>(down->size()),
                        nullptr, static_cast<PetscInt>(across->size()), nullptr, chosen.data(),
                        part.out()));
    return part;
}

bool stores_diagonal(Mat aij) {
    const LocalRows rows(aij);
    PetscInt stored = 0;
    rows.for_each([&](PetscInt i, PetscInt column, PetscReal) { stored += column == i; });
    return !Team(PetscObjectComm(as_object(aij))).any(stored < rows.rows());
}

}  // namespace

Part::Part(Vec layout, std::vector<PetscInt> indices, PetscInt block_size)
    : comm_(comm_of(layout)),
      first_(first_index(layout)),
      block_size_(block_size),
      indices_(std::move(indices)) {
    global_size_ = static_cast<PetscInt>(Team(comm_).sum(static_cast<PetscReal>(indices_.size())));
}

Owned<IS> Part::index_set() const {
    std::vector<PetscInt> global = indices_;
    for (PetscInt& index : global) index += first_;
    Owned<IS> set;
    check(ISCreateGeneral(comm_, static_cast<PetscInt>(global.size()), global.data(),
                          PETSC_COPY_VALUES, set.out()));
    if (block_size_ > 1) check(ISSetBlockSize(set, block_size_));
    return set;
}

Owned<Vec> Part::new_vector() const {
    Owned<Vec> v;
    check(VecCreate(comm_, v.out()));
    check(VecSetSizes(v, static_cast<PetscInt>(indices_.size()), global_size_));
    check(VecSetBlockSize(v, block_size_));
    check(VecSetType(v, VECSTANDARD));
    return v;
}

void Part::take(Vec whole, Vec part) const {
    const Reading from(whole);
    const Writing to(part);
    for (std::size_t k = 0; k < indices_.size(); ++k) to[k] = from[indices_[k]];
}

Owned<Vec> Part::of(Vec whole) const {
    Owned<Vec> part = new_vector();
    take(whole, part);
    return part;
}

void Part::put(Vec part, Vec whole) const {
    const Reading from(part);
    const Writing to(whole);
    for (std::size_t k = 0; k < indices_.size(); ++k) to[indices_[k]] = from[k];
}

Owned<Mat> block_of(Mat matrix, const Part& rows, const Part& columns) {
    if (!matrix) return {};
    const Owned<IS> down = rows.index_set(), across = columns.index_set();
    if (is_nest(matrix)) {
        if (std::optional<Owned<Mat>> found = blocks_of_nest(matrix, down, across)) return *found;
    }
    Owned<Mat> block;
    check(has_entries(matrix)
              ? MatCreateSubMatrix(as_aij(matrix), down, across, MAT_INITIAL_MATRIX, block.out())
              : MatCreateSubMatrixVirtual(matrix, down, across, block.out()));
    return block;
}

void carry_over(PetscObject from, Mat to) {
    struct Baggage {
        MatNullSpace near = nullptr, null = nullptr;
        DM dm = nullptr;
    };
    const auto baggage_of = [](Mat matrix) {
        Baggage found;
        check(MatGetNearNullSpace(matrix, &found.near));
        check(MatGetNullSpace(matrix, &found.null));
        check(MatGetDM(matrix, &found.dm));
        return found;
    };
    PetscClassId kind = 0;
    check(PetscObjectGetClassId(from, &kind));
    Baggage given;
    if (kind == MAT_CLASSID) {
        given = baggage_of(reinterpret_cast<Mat>(from));
    } else {
        check(PetscObjectQuery(from, "nearnullspace", reinterpret_cast<PetscObject*>(&given.near)));
        check(PetscObjectQuery(from, "nullspace", reinterpret_cast<PetscObject*>(&given.null)));
    }
    const Baggage had = baggage_of(to);
    if (given.near && !had.near) check(MatSetNearNullSpace(to, given.near));
    if (given.null && !had.null) check(MatSetNullSpace(to, given.null));
    if (given.dm && !had.dm) check(MatSetDM(to, given.dm));
}

Owned<Mat> plus_diagonal(Mat matrix, Vec diagonal) {
    Owned<Mat> sum;
    check(MatDuplicate(as_aij(matrix), MAT_COPY_VALUES, sum.out()));
    // Inserting absent entries one by one would take quadratic time.
    if (!stores_diagonal(sum)) {
        const PetscInt size = local_size(diagonal);
        Owned<Mat> added;
        check(MatCreateAIJ(comm_of(diagonal), size, size, PETSC_DETERMINE, PETSC_DETERMINE, 1,
                           nullptr, 0, nullptr, added.out()));
        check(MatDiagonalSet(added, diagonal, INSERT_VALUES));
        check(MatAXPY(sum, 1, added, DIFFERENT_NONZERO_PATTERN));
    } else {
        check(MatDiagonalSet(sum, diagonal, ADD_VALUES));
    }
    carry_over(as_object(matrix), sum);
    check(MatSetNullSpace(sum, nullptr));
    return sum;
}

Owned<Mat> with_stored_diagonal(Mat aij) {
    if (stores_diagonal(aij)) return Owned<Mat>(aij);
    Owned<Mat> copy =
        plus_diagonal(aij, new_vector(PetscObjectComm(as_object(aij)), LocalRows(aij).rows()));
    carry_over(as_object(aij), copy);
    return copy;
}

Owned<Mat> transpose_of(Mat matrix) {
    Owned<Mat> transpose;
    if (!matrix) return transpose;
    check(has_entries(matrix) ? MatTranspose(is_nest(matrix) ? Owned<Mat>(matrix) : as_aij(matrix),
                                             MAT_INITIAL_MATRIX, transpose.out())
                              : MatCreateTranspose(matrix, transpose.out()));
    return transpose;
}

/// The entries of a mass matrix add up to more than its diagonal does, and those of a stiffness
/// matrix to nearly nothing.
bool holds_derivatives(Mat matrix, Vec diagonal) {
    const Owned<Vec> sums = filled_like(diagonal);
    check(MatMult(matrix, filled_like(diagonal, 1), sums));
    return norm(sums, NORM_1) < norm(diagonal, NORM_1) / 2;
}

bool acts_symmetric(Mat matrix) {
    Owned<Vec> probe, product;
    check(MatCreateVecs(matrix, probe.out(), product.out()));
    const Owned<Vec> transposed = filled_like(probe);
    fill_irregularly(probe);
    check(MatMult(matrix, probe, product));
    check(MatMultTranspose(matrix, probe, transposed));
    check(VecAXPY(transposed, -1, product));
    // Row by row, or a penalty on the boundary would hide all convection.
    const Owned<Vec> terms = filled_like(product);
    Magnitudes().multiply(matrix, probe, terms);
    keep_largest(product, terms);
    const Reading mismatch(transposed), size(terms);
    const auto is_rounding = [](PetscReal a, PetscReal b) { return std::abs(a) <= 1e-11 * b; };
    return !Team(comm_of(probe)).any(!std::ranges::equal(mismatch, size, is_rounding));
}

}  // namespace talweg::internal
