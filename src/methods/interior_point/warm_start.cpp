#include "methods/interior_point/warm_start.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter;

Iterate backed_off(const InteriorProblem& problem, Iterate at, const WarmStart& start) {
    problem.take_multipliers(at, start.y, start.z);
    at.gaps = problem.distances(at, at.c);
    problem.assess(at);
    const PetscReal error =
        std::min<PetscReal>(1, std::max(problem.imbalance(at), at.relative().feasibility));
    const PetscReal share = std::clamp<PetscReal>(p::warm_gap_share * error * error,
                                                  p::warm_gap_floor * problem.options.tolerance, 1);
    const PetscReal mu =
        std::max(start.barrier_parameter, share * at.measurement.objective_scale /
                                              std::max<PetscReal>(problem.sides.total(), 1));

    // The smaller of each pair rises, until no product is below mu.
    const PetscReal weight = problem.scaling.objective, root = std::sqrt(mu * weight);
    problem.each_unit([&](std::size_t k, PetscReal unit) {
        PetscReal& gap = at.gaps[k];
        PetscReal& multiplier = at.multipliers[k];
        if (gap / unit > multiplier * unit * weight) {
            gap = std::max(gap, root * unit);
            multiplier = std::max(multiplier, mu / gap);
        } else {
            multiplier = std::max(multiplier, root / (unit * weight));
            gap = std::max(gap, mu / multiplier);
        }
    });
    return at;
}

}  // namespace talweg::internal::interior
