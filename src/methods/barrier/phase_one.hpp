#pragma once

#include "methods/algorithm.hpp"
#include "methods/barrier/barrier_problem.hpp"

namespace talweg::internal {

/// Moves x to at least `share` of its size, or of the interval, from each bound.
void move_inside_bounds(const KktTest& kkt, Vec x, PetscReal share);

/// How the rows stand at their values c.
struct RowStanding {
    bool inside = true;  ///< every inequality holds strictly, by more than rounding
    bool on_equalities = true;
    PetscReal violation = 0;  ///< the largest of any row, scaled
};
RowStanding standing_of_rows(Model& model, const Scaling& scaling, Vec x, Vec c);

/// Moves x, which lies strictly within its bounds, to a point that satisfies the equalities and is
/// strictly inside all else. Returns how many Newton steps that took. Throws Stop if there is no
/// such point: `infeasible`, with the rows' weights, if there is no feasible one at all.
PetscInt find_interior_point(const Context& context, const Scaling& scaling, Vec x);

}  // namespace talweg::internal
