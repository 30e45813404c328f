#pragma once

#include <optional>

#include "line_search/path.hpp"

// Line searches along a Path that has been aimed. Each returns a trial for Path::move, or nothing
// if no step lowers f. A point without a value shortens the step. Where the path is a parabola
// without a minimum, `wolfe` and `minimize_along` throw Stop (unbounded).

namespace talweg::internal {

inline constexpr PetscReal no_limit = std::numeric_limits<PetscReal>::infinity();
inline constexpr PetscReal wolfe_flatness = 0.9;

/// The step t whatever f does there, shortened only while f has no value.
std::optional<Trial> take_as_given(Path& path, PetscReal t);

/// t = first beta^m, with the least m >= 0 for which f(x) - f(x+) >= sigma g.(x - x+).
std::optional<Trial> armijo(Path& path, PetscReal first, PetscReal beta, PetscReal sigma);

/// A step up to `first` that meets the same condition, by interpolation. A quadratic costs one
/// product in all.
std::optional<Trial> backtrack(Path& path, PetscReal first, PetscReal sigma);

/// A step that meets the strong Wolfe conditions: Armijo's, and |f'(t)| <= flatness |f'(0)|. On a
/// bent path, where there may be none, the second only makes a short step longer. On a parabola it
/// is the minimizer.
std::optional<Trial> wolfe(Path& path, PetscReal first, PetscReal sigma,
                           PetscReal flatness = wolfe_flatness);

/// The t in (0, longest] that minimizes f along the straight line, searched from `first`. On a bent
/// path that step is then projected, and shortened if f does not fall.
std::optional<Trial> minimize_along(Path& path, PetscReal first, PetscReal longest = no_limit);

}  // namespace talweg::internal
