#pragma once

#include <petscmat.h>

#include <optional>
#include <string>
#include <talweg/owned.hpp>

namespace talweg::internal {

/// Sparse LDL^T of a symmetric AIJ matrix whose pattern stays. It analyses the pattern once.
class Factorization {
public:
    /// With a `pivot_threshold` of 0 the pivots come in the order of the analysis. That is
    /// cheapest, and stable for a definite matrix or a regularized quasi-definite one.
    Factorization(Mat matrix, PetscReal pivot_threshold, const std::string& prefix);

    static bool can_pivot();

    /// The number of negative eigenvalues, or nothing for a singular matrix. Throws Stop if the
    /// memory does not suffice.
    std::optional<PetscInt> factorize();
    void solve(Vec rhs, Vec solution) const;

    [[nodiscard]] bool by_mumps() const { return by_mumps_; }
    /// How often MUMPS ran out of workspace and was given more.
    [[nodiscard]] int enlargements() const { return enlargements_; }
    /// Floating-point operations of one factorization over those of one solve.
    [[nodiscard]] PetscReal cost_in_solves() const { return cost_in_solves_; }

private:
    bool analyse_simplicial();
    void analyse_with_mumps();
    bool enlarge_workspace();
    [[nodiscard]] MatFactorError error() const;

    Owned<Mat> matrix_, factor_;
    PetscReal pivot_threshold_;
    std::string prefix_;
    PetscInt spare_percent_ = 100;  ///< of MUMPS's workspace, for delayed pivots
    MatFactorInfo info_{};
    bool by_mumps_ = false;
    int enlargements_ = 0;
    PetscReal cost_in_solves_ = 0;
};

}  // namespace talweg::internal
