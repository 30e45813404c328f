#include "petsc/default_pcs.hpp"

#include <optional>
#include <string_view>

#include "petsc/blocks.hpp"
#include "petsc/errors.hpp"
#include "petsc/krylov.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

namespace {

/// Up to this size a factorization is quick even in three dimensions.
constexpr PetscInt surely_factorized = 20'000;
constexpr PetscInt largest_factorized = 1'000'000;
/// With so many operations for each entry of the matrix, a factorization takes as long as a few
/// solves by multigrid. Its own solves are ten times quicker than those.
constexpr PetscReal bearable_operations = 15'000;

/// By LU, as MUMPS's analysis finds. Nothing without MUMPS.
std::optional<PetscReal> operations_to_factorize([[maybe_unused]] Mat matrix) {
#if defined(PETSC_HAVE_MUMPS)
    Owned<Mat> factor;
    MatFactorInfo info{};
    MatFactorError error = MAT_FACTOR_NOERROR;
    PetscReal operations = 0;
    check(MatFactorInfoInitialize(&info));
    check(MatGetFactor(matrix, MATSOLVERMUMPS, MAT_FACTOR_LU, factor.out()));
    check(MatLUFactorSymbolic(factor, matrix, nullptr, nullptr, &info));
    check(MatFactorGetError(factor, &error));
    check(MatMumpsGetRinfog(factor, 1, &operations));
    if (error == MAT_FACTOR_NOERROR) return operations;
#endif
    return std::nullopt;
}

/// In two dimensions it pays on far larger meshes than in three.
bool factorization_pays(Mat matrix) {
    if (rows_of(matrix) > largest_factorized) return false;
    MatInfo stored;
    check(MatGetInfo(matrix, MAT_GLOBAL_SUM, &stored));
    const std::optional<PetscReal> operations = operations_to_factorize(matrix);
    return operations && *operations <= bearable_operations * stored.nz_used;
}

/// Unlike BoomerAMG, GAMG keeps its smoothers in a transposed solve, and uses rigid motions.
PCType multigrid_for(Mat matrix) {
    MatNullSpace motions = nullptr;
    check(MatGetNearNullSpace(matrix, &motions));
    return PetscDefined(HAVE_HYPRE) && !motions && acts_symmetric(matrix) ? "hypre" : PCGAMG;
}

/// PETSc's own LU does not pivot. The iteration around it makes up for a shift.
void avoid_zero_pivots(PC pc) {
    check(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
    check(PCFactorSetShiftAmount(pc, PETSC_SQRT_MACHINE_EPSILON));
}

}  // namespace

void use_factorization(PC pc, Mat matrix, bool symmetric) {
    for (const std::string_view package :
         {MATSOLVERUMFPACK, MATSOLVERMUMPS, MATSOLVERSUPERLU_DIST, MATSOLVERPETSC}) {
        // Only MUMPS pivots in a symmetric factorization.
        const bool halved = symmetric && package == MATSOLVERMUMPS;
        PetscBool available = PETSC_FALSE;
        check(MatGetFactorAvailable(matrix, package.data(),
                                    halved ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, &available));
        if (!available) continue;
        check(PCSetType(pc, halved ? PCCHOLESKY : PCLU));
        check(PCFactorSetMatSolverType(pc, package.data()));
        if (package == MATSOLVERPETSC) avoid_zero_pivots(pc);
        return;
    }
    check(PCSetType(pc, PCREDUNDANT));  // each rank factorizes all of it
    KSP copy = nullptr;
    check(PCRedundantGetKSP(pc, &copy));
    avoid_zero_pivots(pc_of(copy));
}

bool use_small_factorization(PC pc, Mat matrix) {
    const bool small = is_aij(matrix) && rows_of(matrix) <= surely_factorized;
    if (small) use_factorization(pc, matrix, false);
    return small;
}

void use_factorization_or_multigrid(PC pc, Mat matrix) {
    if (factorization_pays(matrix)) return use_factorization(pc, matrix, false);
    check(PCSetType(pc, multigrid_for(matrix)));
}

}  // namespace talweg::internal
