#include "methods/interior_point/filter/multiplier_estimates.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

namespace {

/// With linear rows the Hessian does not depend on y, and each step finds y anew.
bool multipliers_matter(const NewtonStep& newton) {
    const Traits& traits = newton.problem.model.traits();
    return traits.equalities > 0 && !traits.linear_constraints && !newton.iterative();
}

Iterate with_equalities(const InteriorProblem& problem, Iterate at, Vec multipliers) {
    {
        const Reading given(multipliers);
        const Writing y(at.y);
        for (const PetscInt j : problem.sides.equalities()) y[j] = multipliers ? given[j] : 0;
    }
    problem.assess(at);
    return at;
}

/// Its y holds the estimate, for a point whose equalities have no multipliers.
Direction least_squares(NewtonStep& newton, const Iterate& bare) {
    if (newton.prepare(bare, {}, {1, p::estimate_dual_shift}) != Inertia::correct) return {};
    return newton.solve(bare, {bare.stationarity, Defects(newton.problem.sides), products_of(bare)},
                        {.rough = true});
}

}  // namespace

Iterate with_estimated_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at) {
    if (!multipliers_matter(newton)) return at;
    const InteriorProblem& problem = newton.problem;
    at = with_equalities(problem, std::move(at), nullptr);
    if (const Direction estimate = least_squares(newton, at); estimate.usable()) {
        const Owned<Vec> scaled = copy_of(estimate.y);
        check(VecPointwiseDivide(scaled, scaled, problem.scaling.rows));
        if (problem.scaling.objective * norm(scaled, NORM_INFINITY) <= p::plausible_multiplier)
            at = with_equalities(problem, std::move(at), estimate.y);
    }
    evaluator.move_to(at.point());
    return at;
}

Iterate with_better_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at) {
    if (!multipliers_matter(newton)) return at;
    Iterate other = with_equalities(newton.problem, at, nullptr);
    const Direction estimate = least_squares(newton, other);
    if (!estimate.usable()) return at;
    other = with_equalities(newton.problem, std::move(other), estimate.y);
    if (!(other.absolute().stationarity < p::clearly_better * at.absolute().stationarity))
        return at;
    evaluator.move_to(other.point());
    return other;
}

Iterate with_fresh_multipliers(NewtonStep& newton, Evaluator& evaluator, Iterate at, PetscReal mu) {
    const PetscReal most = p::plausible_multiplier / newton.problem.scaling.objective;
    newton.problem.each_unit([&](std::size_t k, PetscReal unit) {
        at.multipliers[k] = std::min(mu / at.gaps[k], most / unit);
    });
    check(VecSet(at.y, 0));
    evaluator.refresh(at);
    return with_estimated_multipliers(newton, evaluator, std::move(at));
}

}  // namespace talweg::internal::interior
