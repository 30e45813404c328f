#pragma once

#include <talweg/solver.hpp>

// The Lagrangian is L(x, y) = f(x) + y.(c(x) - side), where a row's side is its upper one for
// y > 0 and its lower one for y < 0. Bounds and the set are not priced: x stays within them.

namespace talweg {

/// The dual function q(y) = min L(x, y) at one y.
struct DualValue {
    /// No feasible point has a lower objective. It is -infinity where L has no lower bound or y
    /// points at a missing side, and NaN where the minimization failed. For a negated objective it
    /// is -q, which no feasible point exceeds.
    PetscReal value = 0;
    Owned<Vec> minimizer{};
    /// c at the minimizer. Less the sides, it is the gradient of q.
    Owned<Vec> constraints{};
    /// How the minimization ended.
    Result minimization{};
};

/// Minimizes L from `start`, with the given options. A null y is zero. The minimum is a local one,
/// so the value is the true q only where L is convex in x.
DualValue dual_function(const Problem& problem, Vec start, Vec y, const Options& options = {});

/// f(x) - q(y). For a feasible x and a convex problem it bounds f(x) - f* from above.
PetscReal duality_gap(const Problem& problem, Vec x, Vec y, const Options& options = {});

}  // namespace talweg
