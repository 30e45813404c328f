#include "methods/interior_point/saddle_escape.hpp"

#include <cmath>

namespace talweg::internal {

PetscReal find_negative_curvature(InteriorState& state, NewtonStep& newton,
                                  const Curvature& hessian, PetscReal dual_shift,
                                  PrimalDual& step) {
    constexpr PetscReal least = 1e-5;  // less cannot be told from a flat valley
    if (hessian.convex || newton.system().iterative()) return 0;
    // Inverse iteration is quick when the shift only just makes the matrix definite.
    PetscReal shift = least;
    while (newton.prepare(hessian, {shift, dual_shift}) != Inertia::correct) {
        shift *= 4;
        if (shift > 1e20) return 0;
    }
    if (shift == least) return 0;

    const Owned<Vec> force = state.model.new_variables();
    const Defects none(state.sides);
    PetscReal size = 0;
    fill_irregularly(force);
    check(VecPointwiseDivide(force, force, state.scaling.variables));
    newton.aim_at_present_products();
    for (int round = 0; round < 30; ++round) {
        if (!usable(newton.solve(force, none, {.rough = true}, step))) return 0;
        check(VecPointwiseDivide(force, step.x, state.scaling.variables));
        size = norm(force, NORM_INFINITY);
        if (!(size > 0)) return 0;
        check(VecPointwiseDivide(force, force, state.scaling.variables));
        check(VecScale(force, -1 / size));
    }
    check(VecScale(step.x, 1 / size));
    for (PetscReal& gap : step.gaps) gap /= size;
    std::ranges::fill(step.multipliers, 0);
    const auto [curvature, length_squared] = newton.curvature_along(step, none);
    return curvature / length_squared < shift - least ? curvature - shift * length_squared : 0;
}

bool leave_saddle(InteriorState& state, NewtonStep& newton, TrialPoint& trial,
                  const Curvature& hessian, PrimalDual& step) {
    // Only the net multiplier of two opposite sides holds the point in place.
    const Reals multipliers = state.now.multipliers;
    state.take_multipliers({copy_of(state.now.y), state.z});
    for (PetscReal& multiplier : state.now.multipliers) multiplier += 1e-30;
    const PetscReal curvature = find_negative_curvature(state, newton, hessian, 1e-10, step);
    state.now.multipliers = multipliers;
    state.sum_row_multipliers(state.now);
    if (!(curvature < 0)) return false;

    const Merit now = trial.current_merit(0);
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
    for (PetscReal length = state.steps_to_boundary(step, 2).primal / 2;; length /= 4) {
        const PetscReal promised = curvature * length * length / 2;
        if (-promised <
            1e-7 + state.scaling.objective * state.kkt.units().error_of(state.objective, 1e-7))
            return false;
        if (!trial.place(step, length)) continue;
        if (lagrangian(trial.merit(0), trial.defects) > level + promised / 2) continue;
        trial.point.multipliers = multipliers;
        if (state.now.y) check(VecCopy(state.now.y, trial.point.y));
        if (trial.commit()) return true;
    }
}

}  // namespace talweg::internal
