#include "newton_system/multigrid/dense_factor.hpp"

#include <petscblaslapack.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "petsc/errors.hpp"

namespace talweg::internal {

bool DenseFactor::positive_definite() const {
    std::vector<PetscReal> copy = factors_;
    PetscBLASInt size = size_, info = 0;
    LAPACKpotrf_("L", &size, copy.data(), &size, &info);
    return info == 0;
}

bool DenseFactor::factorize(std::vector<PetscReal> matrix, std::size_t size, bool make_positive) {
    size_ = static_cast<PetscBLASInt>(size);
    factors_ = std::move(matrix);
    pivots_.resize(size);
    if (size == 0) return true;
    for (PetscReal share = 1e-10; make_positive && !positive_definite(); share *= 10) {
        if (share > 1e3) return false;
        for (std::size_t i = 0; i < size; ++i) {
            factors_[i * size + i] += share * std::abs(factors_[i * size + i]);
        }
    }
    PetscBLASInt info = 0;
    LAPACKgetrf_(&size_, &size_, factors_.data(), &size_, pivots_.data(), &info);
    return info == 0 && std::ranges::all_of(factors_, [](PetscReal v) { return std::isfinite(v); });
}

void DenseFactor::solve(std::span<PetscReal> x) const {
    if (size_ == 0) return;
    PetscBLASInt size = size_, columns = 1, info = 0;
    // PETSc declares LAPACK's inputs without const.
    LAPACKgetrs_("N", &size, &columns, const_cast<PetscReal*>(factors_.data()), &size,
                 const_cast<PetscBLASInt*>(pivots_.data()), x.data(), &size, &info);
    if (info != 0) throw Error(format("LAPACK's getrs refused its argument %d", int(-info)));
}

}  // namespace talweg::internal
