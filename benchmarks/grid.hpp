#pragma once

#include <petscmat.h>

#include <array>
#include <cmath>
#include <talweg/owned.hpp>

#include "measurement.hpp"

// What the benchmarks of first-order methods share.

namespace benchmark {

/// Whether a flag with two choices has the first, which is its default.
inline bool choice_flag(const char* name, const std::string& first, const std::string& second) {
    const std::string word = word_flag(name, first);
    if (word == first || word == second) return word == first;
    throw talweg::Error(name + (" must be " + first + " or " + second));
}

/// The 5-point Laplacian, times h^2, on a square grid of about that many points.
inline talweg::Owned<Mat> grid_laplacian(PetscInt points) {
    const auto side = static_cast<PetscInt>(std::lround(std::sqrt(points)));
    const PetscInt size = side * side;
    talweg::Owned<Mat> A;
    check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 5, nullptr, 4,
                       nullptr, A.out()));
    PetscInt first = 0, last = 0;
    check(MatGetOwnershipRange(A, &first, &last));
    constexpr std::array<PetscReal, 5> values{-1, -1, 4, -1, -1};
    for (PetscInt i = first; i < last; ++i) {
        // PETSc ignores negative columns.
        const std::array<PetscInt, 5> columns{i - side, i % side > 0 ? i - 1 : -1, i,
                                              (i + 1) % side > 0 ? i + 1 : -1,
                                              i + side < size ? i + side : -1};
        check(MatSetValues(A, 1, &i, 5, columns.data(), values.data(), INSERT_VALUES));
    }
    check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    return A;
}

}  // namespace benchmark
