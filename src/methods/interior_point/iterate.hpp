#pragma once

#include <algorithm>

#include "methods/interior_point/parameters.hpp"
#include "methods/interior_point/sides.hpp"
#include "model/kkt_test.hpp"
#include "newton_system/newton_system.hpp"
#include "petsc/vectors.hpp"

// The values that the interior-point method passes around. A copy of one shares nothing with it.

namespace talweg::internal::interior {

/// The unknowns of the primal-dual equations, or a step in them:
///
///     grad f + J^T y + sum of sign * multiplier over the variables' sides = 0
///     c = b on equalities;    y = sum of sign * multiplier over a row's sides on inequalities
///     sign (bound - v) = gap,    gap * multiplier = target    on every side
struct PrimalDual {
    Vector x, y;
    Reals gaps, multipliers;
};

/// By how much the linear ones among those equations fail.
struct Defects {
    explicit Defects(const Sides& sides)
        : equalities(sides.equalities().size()), gaps(sides.size()) {}
    Defects() = default;

    Reals equalities;  ///< b - c
    Reals gaps;        ///< sign (bound - v) - gap
};

/// A point with the values of the problem's functions.
struct TrialPoint : PrimalDual {
    PetscReal objective = 0;
    Vector gradient{};  ///< null until it is needed, unless it comes with the value
    Vector c{};
    Defects defects{};
};

/// A point with all that is known about it. The model's matrices are those of one iterate.
struct Iterate : TrialPoint {
    Vector z{};             ///< null without bounds
    Vector stationarity{};  ///< grad f + J^T y + z
    Measurement measurement{};

    [[nodiscard]] Point point() const { return {x, y, z}; }
    [[nodiscard]] const Residuals& relative() const { return measurement.relative; }
    [[nodiscard]] const Residuals& absolute() const { return measurement.absolute; }
};

struct StepLengths {
    PetscReal primal = 1;
    PetscReal dual = 1;

    /// The shorter of the two, and at most 1.
    [[nodiscard]] PetscReal shorter() const { return std::min({primal, dual, PetscReal(1)}); }
    /// This share of each, and at most 1.
    [[nodiscard]] StepLengths times(PetscReal share) const {
        return {std::min<PetscReal>(1, share * primal), std::min<PetscReal>(1, share * dual)};
    }
};

struct Direction : PrimalDual {
    StepLengths reach{};  ///< the longest steps that keep gaps and multipliers positive, up to 2
    SolveQuality quality = SolveQuality::failed;

    [[nodiscard]] bool usable() const { return has_step(quality); }
};

/// The next iterate, and the length of the step that led there.
struct Step {
    Iterate iterate;
    PetscReal length = 0;
};

}  // namespace talweg::internal::interior
