#pragma once

#include "methods/interior_point/filter/evaluator.hpp"

// A saddle point or a maximum satisfies the KKT conditions too, and a symmetric start leads
// straight to one.

namespace talweg::internal::interior {

/// A step of max norm 1 along the rows, and the scaled problem's negative curvature along it.
struct Bend {
    Direction step;
    PetscReal curvature = 0;
};

/// Looks for one by inverse iteration. It finds none unless the system tells the inertia.
std::optional<Bend> find_bend(NewtonStep& newton, const PrimalDual& at, const Curvature& hessian,
                              PetscReal dual_shift);

/// The end of such a step, if that lowers the Lagrangian.
std::optional<Iterate> escape_from_saddle(NewtonStep& newton, Evaluator& evaluator,
                                          const Iterate& now);

}  // namespace talweg::internal::interior
