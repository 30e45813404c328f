#include "newton_system/direct/kkt_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "petsc/vectors.hpp"

namespace talweg::internal {

bool KktMatrix::update(const NewtonMatrix& matrix, Mat spare_pattern) {
    using Change = MatrixWatch::Change;
    const bool rescaled = update_scales(matrix);
    const bool has_hessian = matrix.hessian_entries != nullptr;
    Mat hessian = has_hessian ? matrix.hessian_entries : spare_pattern;
    const Change change =
        std::max(hessian_watch_.look(hessian), jacobian_watch_.look(matrix.jacobian_entries));
    const bool switched = std::exchange(had_hessian_, has_hessian) != has_hessian;
    if (change == Change::none && !rescaled && !switched) return false;

    // A conversion may drop zeros, so its pattern cannot be trusted to stay.
    const auto converted = [](Mat part) { return part && !is_aij(part); };
    const bool new_pattern =
        change == Change::pattern || converted(hessian) || converted(matrix.jacobian_entries);
    const auto aij = [](Mat part) { return part ? as_aij(part) : Owned<Mat>(); };
    const Owned<Mat> h = aij(hessian);
    const Owned<Mat> j = aij(matrix.jacobian_entries);
    if (new_pattern) build_pattern(h, j);
    fill(h, has_hessian ? 1 : 0, j);
    return new_pattern;
}

/// Also scales the diagonals. Returns true if a scale has changed on any rank.
bool KktMatrix::update_scales(const NewtonMatrix& matrix) {
    const Scaling& scaling = *matrix.scaling;
    const Reading primal(matrix.primal_diagonal), dual(matrix.dual_diagonal);
    const Reading variable_scales(scaling.variables), row_scales(scaling.rows);
    MPI_Comm comm = comm_of(matrix.primal_diagonal);
    if (!scales_) {
        variables_ = primal.size();
        check(VecCreate(comm, scales_.out()));
        check(VecSetSizes(scales_, static_cast<PetscInt>(primal.size() + dual.size()),
                          PETSC_DETERMINE));
        check(VecSetType(scales_, VECSTANDARD));
        check(VecSet(scales_, -1));
        hessian_diagonal_ = new_vector();
        added_diagonal_ = new_vector();
        work_ = new_vector();
    }
    const Writing scales(scales_), added(added_diagonal_);
    const PetscReal root = std::sqrt(scaling.objective);
    bool changed = false;
    const auto set = [&](std::size_t i, PetscReal diagonal, PetscReal scale, PetscReal sign) {
        if (diagonal == pinned) scale = 0;
        changed |= scales[i] != scale;
        scales[i] = scale;
        added[i] = sign * (diagonal == pinned ? 1 : diagonal * scale * scale);
    };
    for (std::size_t i = 0; i < primal.size(); ++i) set(i, primal[i], variable_scales[i] * root, 1);
    for (std::size_t j = 0; j < dual.size(); ++j) {
        set(variables_ + j, dual[j], row_scales[j] / root, -1);
    }
    return Team(comm).any(changed);
}

/// The entries come in the order diagonal, Hessian, Jacobian with its transpose, as in `fill`.
void KktMatrix::build_pattern(Mat hessian, Mat jacobian) {
    const PetscInt first = first_index(scales_);
    const PetscInt size = local_size(scales_);
    const PetscInt first_row = first + static_cast<PetscInt>(variables_);
    std::vector<PetscInt> rows, columns;
    const auto add = [&](PetscInt i, PetscInt j) {
        rows.push_back(i);
        columns.push_back(j);
    };
    for (PetscInt i = 0; i < size; ++i) add(first + i, first + i);

    const auto add_block = [&](Mat block, PetscInt block_start, bool mirrored) {
        if (!block) return;
        const PetscInt* variable_starts = nullptr;
        const PetscInt* joined_starts = nullptr;
        check(MatGetOwnershipRangesColumn(block, &variable_starts));
        check(VecGetOwnershipRanges(scales_, &joined_starts));
        const PetscInt* last = variable_starts + Team(comm_of(scales_)).size();
        const LocalRows local(block);
        local.for_each([&](PetscInt i, PetscInt column, PetscReal /*value*/) {
            const PetscInt variable = local.global_column(column);
            const auto owner =
                std::upper_bound(variable_starts, last, variable) - variable_starts - 1;
            const PetscInt j = joined_starts[owner] + variable - variable_starts[owner];
            add(block_start + i, j);
            if (mirrored) add(j, block_start + i);
        });
    };
    add_block(hessian, first, false);
    add_block(jacobian, first_row, true);

    entries_ = rows.size();
    assembled_ = aij_with_pattern(comm_of(scales_), size, size, rows, columns);
    check(MatSetOption(assembled_, MAT_SYMMETRIC, PETSC_TRUE));
    check(MatSetOption(assembled_, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
    check(MatSetOption(assembled_, MAT_STRUCTURAL_SYMMETRY_ETERNAL, PETSC_TRUE));
}

void KktMatrix::fill(Mat hessian, PetscReal hessian_weight, Mat jacobian) {
    std::vector<PetscReal> values(entries_);
    auto next = values.begin() + local_size(scales_);
    if (hessian) {
        LocalRows(hessian).for_each(
            [&](PetscInt, PetscInt, PetscReal value) { *next++ = hessian_weight * value; });
    }
    if (jacobian) {
        LocalRows(jacobian).for_each(
            [&](PetscInt, PetscInt, PetscReal value) { next = std::fill_n(next, 2, value); });
    }
    check(MatSetValuesCOO(assembled_, values.data(), INSERT_VALUES));
    check(MatDiagonalScale(assembled_, scales_, scales_));
    check(MatGetDiagonal(assembled_, hessian_diagonal_));
}

void KktMatrix::regularize(PetscReal shift) {
    shift_ = shift;
    {
        const Reading hessian(hessian_diagonal_), added(added_diagonal_);
        const Writing diagonal(work_);
        for (std::size_t i = 0; i < diagonal.size(); ++i) {
            diagonal[i] = hessian[i] + added[i] + (i < variables_ ? shift : -shift);
        }
    }
    check(MatDiagonalSet(assembled_, work_, INSERT_VALUES));
}

Owned<Vec> KktMatrix::new_vector() const { return filled_like(scales_); }

void KktMatrix::multiply(Vec in, Vec out) const {
    check(MatMult(assembled_, in, out));
    if (shift_ == 0) return;
    const Reading v(in);
    const Writing product(out);
    for (std::size_t i = 0; i < variables_; ++i) product[i] -= shift_ * v[i];
    for (std::size_t i = variables_; i < v.size(); ++i) product[i] += shift_ * v[i];
}

void KktMatrix::join(BlockVector parts, Vec joined) const {
    const Reading scale(scales_), primal(parts.primal), dual(parts.dual);
    const Writing all(joined);
    for (std::size_t i = 0; i < variables_; ++i) all[i] = scale[i] * primal[i];
    for (std::size_t j = 0; j < dual.size(); ++j)
        all[variables_ + j] = scale[variables_ + j] * dual[j];
}

void KktMatrix::split(Vec joined, BlockVector parts) const {
    const Reading scale(scales_), all(joined);
    const Writing primal(parts.primal), dual(parts.dual);
    for (std::size_t i = 0; i < variables_; ++i) primal[i] = scale[i] * all[i];
    for (std::size_t j = 0; j < dual.size(); ++j)
        dual[j] = scale[variables_ + j] * all[variables_ + j];
}

void KktMatrix::add_diagonal_product(Vec in, Vec out) const {
    check(VecPointwiseMult(work_, added_diagonal_, in));
    check(VecAXPY(out, 1, work_));
}

}  // namespace talweg::internal
