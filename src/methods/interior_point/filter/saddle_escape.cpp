#include "methods/interior_point/filter/saddle_escape.hpp"

#include "methods/interior_point/filter/merit.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

std::optional<Bend> find_bend(NewtonStep& newton, const PrimalDual& at, const Curvature& hessian,
                              PetscReal dual_shift) {
    if (hessian.convex || newton.iterative()) return std::nullopt;
    // Inverse iteration is quick when the shift only just makes the matrix definite.
    PetscReal shift = p::least_bend;
    while (newton.prepare(at, hessian, {shift, dual_shift}) != Inertia::correct) {
        shift *= p::bend_growth;
        if (shift > p::most_bend) return std::nullopt;
    }
    if (shift == p::least_bend) return std::nullopt;

    const InteriorProblem& problem = newton.problem;
    const Owned<Vec> force = problem.model.new_variables();
    const Defects none(problem.sides);
    const Reals springs = products_of(at);
    Direction step;
    PetscReal size = 0;
    fill_irregularly(force);
    check(VecPointwiseDivide(force, force, problem.scaling.variables));
    for (int round = 0; round < p::inverse_iterations; ++round) {
        step = newton.solve(at, {force, none, springs}, {.rough = true});
        check(VecPointwiseDivide(force, step.x, problem.scaling.variables));
        size = norm(force, NORM_INFINITY);
        if (!step.usable() || !(size > 0)) return std::nullopt;
        check(VecPointwiseDivide(force, force, problem.scaling.variables));
        check(VecScale(force, -1 / size));
    }
    check(VecScale(step.x, 1 / size));
    for (PetscReal& gap : step.gaps) gap /= size;
    std::ranges::fill(step.multipliers, 0);
    if (step.y) check(VecSet(step.y, 0));
    step.reach = reach_of(at, step, problem.team());
    const auto [curvature, length_squared] = newton.curvature_along(at, step, none);
    if (!(curvature / length_squared < shift - p::least_bend)) return std::nullopt;
    return Bend{std::move(step), curvature - shift * length_squared};
}

std::optional<Iterate> escape_from_saddle(NewtonStep& newton, Evaluator& evaluator,
                                          const Iterate& now) {
    const InteriorProblem& problem = newton.problem;
    // Only the net multiplier of two opposite sides holds the point in place.
    PrimalDual held{now};
    problem.take_multipliers(held, now.y, now.z);
    for (PetscReal& multiplier : held.multipliers)
        multiplier += PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON;
    const std::optional<Bend> bend =
        find_bend(newton, held, evaluator.curvature(), p::bend_dual_shift);
    if (!bend) return std::nullopt;

    // The multipliers count in, as the rows bend away from a straight step.
    const auto lagrangian = [&](const TrialPoint& at) {
        const Reading y(now.y);
        PetscReal sum = 0;
        for (std::size_t e = 0; e < at.defects.equalities.size(); ++e)
            sum -= y[problem.sides.equalities()[e]] * at.defects.equalities[e];
        for (std::size_t k = 0; k < at.defects.gaps.size(); ++k)
            sum -= now.multipliers[k] * at.defects.gaps[k];
        return problem.scaling.objective * (at.objective + problem.team().sum(sum));
    };
    const PetscReal level = lagrangian(now);
    const PetscReal noise =
        p::least_escape +
        problem.scaling.objective * problem.units().error_of(now.objective, p::least_escape);
    for (PetscReal length = bend->step.reach.primal / 2;; length /= p::bend_growth) {
        const PetscReal promised = bend->curvature * length * length / 2;
        if (!(-promised >= noise)) return std::nullopt;
        std::optional<TrialPoint> trial = evaluator.trial(now, bend->step, length);
        if (!trial) continue;
        take_up_slack(problem, *trial);
        if (lagrangian(*trial) > level + promised / 2) continue;
        if (std::optional<Iterate> next = evaluator.complete(now, std::move(*trial))) return next;
    }
}

}  // namespace talweg::internal::interior
