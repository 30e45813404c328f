#pragma once

#include <algorithm>
#include <talweg/roots.hpp>

#include "petsc/errors.hpp"

namespace talweg::internal {

inline void validate(const RootOptions& options) {
    if (!(options.tolerance > 0 && options.tolerance < 1)) {
        throw Error(format("the tolerance is %g, but must be > 0 and < 1", options.tolerance));
    }
    if (options.max_iterations < 0) throw Error("max_iterations is negative");
}

/// The residual that counts as zero. A function that is small throughout is no easier for that.
inline PetscReal small_residual(const RootOptions& options, PetscReal first_residual) {
    return options.tolerance * std::min<PetscReal>(first_residual, 1);
}

}  // namespace talweg::internal
