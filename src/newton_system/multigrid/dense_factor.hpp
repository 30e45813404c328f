#pragma once

#include <petscsys.h>

#include <span>
#include <vector>

namespace talweg::internal {

/// The LU factors of a small symmetric matrix that every rank holds whole.
class DenseFactor {
public:
    /// Returns false if the matrix is singular. With `make_positive`, it first raises the diagonal
    /// until the matrix is positive definite.
    bool factorize(std::vector<PetscReal> matrix, std::size_t size, bool make_positive = false);
    /// In place.
    void solve(std::span<PetscReal> x) const;

private:
    [[nodiscard]] bool positive_definite() const;

    PetscBLASInt size_ = 0;
    std::vector<PetscReal> factors_;
    std::vector<PetscBLASInt> pivots_;
};

}  // namespace talweg::internal
