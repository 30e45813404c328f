#pragma once

#include <algorithm>
#include <cmath>
#include <talweg/roots.hpp>

#include "petsc/errors.hpp"

namespace talweg::internal {

inline void validate(const RootOptions& options) {
    if (!(options.tolerance > 0 && options.tolerance < 1)) {
        throw Error(format("the tolerance is %g, but must be > 0 and < 1", options.tolerance));
    }
    if (options.max_iterations < 0) throw Error("max_iterations is negative");
}

/// When an entry of F counts as zero. It is judged by how much it changes over a small move of x:
/// a small value may belong to a small function, and a short Newton step to a distant x.
class RootTest {
public:
    RootTest(const RootOptions& options, PetscReal first_residual)
        : tolerance_(options.tolerance),
          small_(tolerance_ * std::min<PetscReal>(first_residual, 1)) {}

    /// The share of its size by which to move each entry of x. A double root is only known so well.
    [[nodiscard]] PetscReal share() const { return std::sqrt(tolerance_); }
    /// That size, for an entry that began at `start`.
    [[nodiscard]] static PetscReal size_of(PetscReal x, PetscReal start) {
        return std::max(std::abs(x), std::min<PetscReal>(std::abs(start), 1));
    }
    /// Whether the test is worth its evaluations.
    [[nodiscard]] bool is_near(PetscReal residual, PetscReal step, PetscReal x) const {
        return residual <= small_ || step <= share() * x;
    }
    [[nodiscard]] bool passes(PetscReal F, PetscReal change) const {
        return std::abs(F) <= std::max(std::min(small_, change), share() * change);
    }

private:
    PetscReal tolerance_, small_;
};

}  // namespace talweg::internal
