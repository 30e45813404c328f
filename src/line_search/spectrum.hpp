#pragma once

#include "petsc/krylov.hpp"

namespace talweg::internal {

/// Estimates of the extreme eigenvalues of a symmetric operator. For a Hessian they are the
/// constants c of strong convexity and C of the gradient's Lipschitz condition. Both come from
/// inside the spectrum; the largest converges much faster.
struct Spectrum {
    PetscReal smallest = 0;
    PetscReal largest = 0;

    /// kappa = C / c, infinite unless c > 0.
    [[nodiscard]] PetscReal condition() const;
};

/// From the Lanczos matrix of a few CG iterations, which start from a fixed pseudo-random vector.
/// With `riesz_map`, the eigenvalues are those of M^-1 A. They are rough unless A is definite.
Spectrum estimate_spectrum(Mat symmetric, Team& team, const LinearMap& riesz_map = {},
                           PetscInt iterations = 20);

}  // namespace talweg::internal
