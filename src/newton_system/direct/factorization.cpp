#include "newton_system/direct/factorization.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/matrices.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

/// PETSc's own factorization has none of MUMPS's cost for each front, and none of its dense
/// kernels: it is the faster while the factor stays sparse.
std::unique_ptr<Factorization> Factorization::of(Mat matrix, PetscReal pivot_threshold,
                                                 const std::string& prefix) {
    check(MatSetOptionsPrefixFactor(matrix, prefix.c_str()));
    if (!PetscDefined(HAVE_MUMPS)) {
        return pivot_threshold > 0 && can_pivot(rows_of(matrix))
                   ? dense_factorization(matrix)
                   : simplicial_factorization(matrix, PETSC_MAX_REAL);
    }
    if (pivot_threshold == 0 && Team(PetscObjectComm(as_object(matrix))).size() == 1) {
        if (auto sparse = simplicial_factorization(matrix, 2e7 + 1.5e4 * rows_of(matrix)))
            return sparse;
    }
    return mumps_factorization(matrix, pivot_threshold);
}

std::optional<PetscInt> negative_pivots_of(Mat factor) {
    MatFactorError error = MAT_FACTOR_NOERROR;
    PetscInt negative = 0, zero = 0;
    check(MatFactorGetError(factor, &error));
    if (error != MAT_FACTOR_NOERROR) return std::nullopt;
    check(MatGetInertia(factor, &negative, &zero, nullptr));
    return zero == 0 ? std::optional(negative) : std::nullopt;
}

void require_room_for_lu(Mat matrix, const std::string& prefix) {
    // A generous bound for meshes in three dimensions, which mostly spares the analysis.
    MatInfo stored;
    check(MatGetInfo(matrix, MAT_GLOBAL_SUM, &stored));
    const PetscReal at_most = 64 * stored.nz_used * std::cbrt(rows_of(matrix));
    Team team(PetscObjectComm(as_object(matrix)));
    if (at_most < 1e7 || at_most < team.min(std::min(address_space_left(), machine_memory_left())))
        return;
    // A copy, which takes the prefix. Its upper triangle stands for the pattern.
    Owned<Mat> pattern;
    check(MatDuplicate(matrix, MAT_COPY_VALUES, pattern.out()));
    check(MatSetOption(pattern, MAT_SYMMETRIC, PETSC_TRUE));
    Factorization::of(pattern, 0, prefix)->require_room(2);
}

}  // namespace talweg::internal
