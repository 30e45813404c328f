#pragma once

#include <petscmat.h>

#include <memory>
#include <optional>
#include <string>

namespace talweg::internal {

/// Sparse LDL^T of a symmetric AIJ matrix whose pattern stays. It analyses the pattern once.
class Factorization {
public:
    /// With a `pivot_threshold` of 0 the pivots come in the order of the analysis. That is
    /// cheapest, and stable for a definite matrix or a regularized quasi-definite one.
    static std::unique_ptr<Factorization> of(Mat matrix, PetscReal pivot_threshold,
                                             const std::string& prefix);
    /// Without MUMPS, only a matrix that is small enough to be taken as dense.
    static bool can_pivot(PetscInt rows) { return PetscDefined(HAVE_MUMPS) || rows <= 2000; }

    virtual ~Factorization() = default;

    /// The number of negative eigenvalues, or nothing for a singular matrix. Throws OutOfMemory if
    /// the factor would not fit, and Stop for any other failure.
    virtual std::optional<PetscInt> factorize() = 0;
    virtual void solve(Vec rhs, Vec solution) const = 0;

    [[nodiscard]] virtual bool by_mumps() const { return false; }
    /// How often it ran out of workspace and was given more.
    [[nodiscard]] virtual int enlargements() const { return 0; }
    /// Floating-point operations of one factorization over those of one solve.
    [[nodiscard]] virtual PetscReal cost_in_solves() const = 0;
    /// Throws OutOfMemory on every rank unless there is room for so many such factors.
    virtual void require_room(PetscReal factors) const = 0;
};

/// PETSc's own, on rank 0. Null if it would take more than so many operations.
std::unique_ptr<Factorization> simplicial_factorization(Mat matrix, PetscReal most_operations);
/// With pivoting, on rank 0.
std::unique_ptr<Factorization> dense_factorization(Mat matrix);
/// Requires a PETSc with MUMPS.
std::unique_ptr<Factorization> mumps_factorization(Mat matrix, PetscReal pivot_threshold);

/// The number of negative pivots of a factor, or nothing if one is zero.
std::optional<PetscInt> negative_pivots_of(Mat factor);

/// Throws OutOfMemory on every rank if an LU factorization of this AIJ matrix would not fit.
void require_room_for_lu(Mat matrix, const std::string& prefix);

}  // namespace talweg::internal
