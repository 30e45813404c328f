#include "newton_system/multigrid/transfer.hpp"

#include <numeric>

#include "petsc/matrices.hpp"

namespace talweg::internal {

Transfer::Transfer(Mat interpolation) {
    const LocalRows rows(interpolation);
    coarse_size_ = rows.own_columns();
    padded_size_ = coarse_size_ + rows.ghost_columns().size();

    starts_.assign(rows.rows() + 1, 0);
    rows.for_each([&](PetscInt i, PetscInt, PetscReal) { ++starts_[i + 1]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    entries_.reserve(starts_.back());
    rows.for_each([&](PetscInt, PetscInt column, PetscReal weight) {
        entries_.push_back({static_cast<std::int32_t>(column), static_cast<float>(weight)});
    });

    PetscLayout coarse = nullptr;
    check(MatGetLayouts(interpolation, nullptr, &coarse));
    halo_ = Halo(coarse, rows.ghost_columns());
}

}  // namespace talweg::internal
