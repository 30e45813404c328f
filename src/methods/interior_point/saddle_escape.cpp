#include "methods/interior_point/saddle_escape.hpp"

#include <cmath>

namespace talweg::internal {

namespace {

/// Returns the curvature of the scaled problem along the direction found, or 0.
PetscReal find_lowest_curvature(InteriorState& state, NewtonStep& newton, PrimalDual& step,
                                PetscReal shift) {
    const Owned<Vec> force = state.model.new_variables();
    fill_irregularly(force);
    newton.aim_at_present_products();
    for (int round = 0; round < 20; ++round) {
        if (!usable(newton.solve(force, Defects(state.sides), {.rough = true}, step))) return 0;
        const PetscReal size = norm(step.x, NORM_INFINITY);
        if (!(size > 0)) return 0;
        check(VecAXPBY(force, -1 / size, 0, step.x));
    }
    const auto [curvature, length_squared] = newton.curvature_along(step, Defects(state.sides));
    return curvature / length_squared - shift;
}

}  // namespace

bool leave_saddle(InteriorState& state, NewtonStep& newton, TrialPoint& trial, PrimalDual& step,
                  PetscReal shift, PetscReal mu) {
    const PetscReal curvature = find_lowest_curvature(state, newton, step, shift);
    if (!(curvature < -1e-5)) return false;

    const PetscReal unit = 1 / norm(step.x, NORM_INFINITY);
    const PetscReal squares = std::pow(norm(step.x), 2);
    const Merit now = trial.current_merit(mu);
    // The multipliers count in, as the rows bend away from a straight step.
    const auto lagrangian = [&](Merit merit, const Defects& defects) {
        const Reading y(state.now.y);
        PetscReal sum = 0;
        for (std::size_t e = 0; e < defects.equalities.size(); ++e)
            sum -= y[state.sides.equalities()[e]] * defects.equalities[e];
        for (std::size_t k = 0; k < defects.gaps.size(); ++k)
            sum -= state.now.multipliers[k] * defects.gaps[k];
        return merit.barrier + state.scaling.objective * state.model.team().sum(sum);
    };
    const PetscReal level = lagrangian(now, state.defects);
    for (PetscReal length = std::min(unit, state.steps_to_boundary(step, 2 * unit).primal / 2);;
         length /= 4) {
        const PetscReal promised = curvature * length * length * squares / 2;
        if (promised > -1e-7 * (1 + std::abs(level))) return false;
        if (!trial.place(step, length)) continue;
        if (lagrangian(trial.merit(mu), trial.defects) > level + promised / 2) continue;
        trial.move_multipliers(step, {0, 0}, mu);
        if (trial.commit()) return true;
    }
}

}  // namespace talweg::internal
