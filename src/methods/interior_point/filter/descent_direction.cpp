#include "methods/interior_point/filter/descent_direction.hpp"

#include <algorithm>

namespace talweg::internal::interior {

namespace {

bool curves_upward(const NewtonStep& newton, const Iterate& now, const PrimalDual& step) {
    const InteriorProblem& problem = newton.problem;
    const auto [curvature, length_squared] = newton.curvature_along(now, step, now.defects);
    // A step that mends the constraints may curve down by as much as that gains.
    PetscReal gain = 0;
    const Reading y(now.y), dy(step.y);
    for (std::size_t e = 0; e < now.defects.equalities.size(); ++e) {
        const PetscInt j = problem.sides.equalities()[e];
        gain += (y[j] + dy[j]) * now.defects.equalities[e];
    }
    gain = problem.team().sum(gain) * problem.scaling.objective;
    return curvature + std::max<PetscReal>(gain, 0) >=
           parameter::filter::least_curvature * length_squared;
}

}  // namespace

Direction descent_direction(NewtonStep& newton, InertiaCorrection& correction, const Iterate& now,
                            const Curvature& curvature, Shifts least,
                            const std::function<Direction()>& solve) {
    Direction step;
    const auto prepare = [&](Shifts shifts) { return newton.prepare(now, curvature, shifts); };
    const auto attempt = [&](Inertia inertia) {
        step = {};  // frees its memory
        step = solve();
        const bool in_doubt = step.usable() && inertia == Inertia::unknown && !curvature.convex;
        return in_doubt && !curves_upward(newton, now, step) ? SolveQuality::negative_curvature
                                                             : step.quality;
    };
    return correction.find(least, prepare, attempt) ? std::move(step) : Direction{};
}

}  // namespace talweg::internal::interior
