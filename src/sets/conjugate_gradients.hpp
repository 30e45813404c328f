#pragma once

#include "petsc/krylov.hpp"

namespace talweg::internal {

/// Solves the symmetric systems inside a projection to nearly the precision of a double.
class ConjugateGradients {
public:
    /// `precondition` applies an approximate inverse of `apply`.
    ConjugateGradients(Vec layout, LinearMap apply, LinearMap precondition);

    /// False if the system is indefinite, has no solution or is too ill-conditioned. A residual
    /// whose preconditioned norm is below `noise` counts as zero.
    [[nodiscard]] bool solve(Vec rhs, Vec solution, PetscReal noise = 0);

private:
    Owned<KSP> ksp_;
};

}  // namespace talweg::internal
