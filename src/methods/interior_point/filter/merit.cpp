#include "methods/interior_point/filter/merit.hpp"

#include <algorithm>
#include <cmath>

#include "methods/interior_point/filter/yielding.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

Merit merit_of(const InteriorProblem& problem, const TrialPoint& at, PetscReal mu) {
    std::array<PetscReal, 3> sums{0, 0, yield_product(problem, at.y, at.y) / 2};
    PetscReal &violation = sums[0], &logarithms = sums[1];
    const Reading scale(problem.scaling.rows);
    problem.sides.of_rows([&](std::size_t k, PetscInt j, PetscReal) {
        violation += scale[j] * std::abs(at.defects.gaps[k]);
    });
    for (std::size_t e = 0; e < at.defects.equalities.size(); ++e) {
        violation += scale[problem.sides.equalities()[e]] * std::abs(at.defects.equalities[e]);
    }
    if (mu > 0) {
        for (const PetscReal gap : at.gaps) logarithms += std::log(gap);
    }
    problem.team().reduce(sums);
    const PetscReal weight = problem.scaling.objective;
    return {violation, weight * (at.objective + sums[2] - mu * logarithms),
            weight * (problem.units().variation(at.objective) + mu * std::abs(logarithms))};
}

PetscReal barrier_slope(const InteriorProblem& problem, const Iterate& now, const PrimalDual& step,
                        PetscReal mu) {
    const Reading g(now.gradient), dx(step.x);
    PetscReal sum = yield_product(problem, now.y, step.y);
    for (std::size_t i = 0; i < g.size(); ++i) sum += g[i] * dx[i];
    for (std::size_t k = 0; k < step.gaps.size(); ++k) sum -= mu * step.gaps[k] / now.gaps[k];
    return problem.scaling.objective * problem.team().sum(sum);
}

void take_up_slack(const InteriorProblem& problem, TrialPoint& at) {
    problem.sides.of_rows([&](std::size_t k, PetscInt, PetscReal) {
        const PetscReal growth = std::max<PetscReal>(at.defects.gaps[k], 0);
        at.gaps[k] += growth;
        at.defects.gaps[k] -= growth;
    });
}

void move_multipliers(TrialPoint& trial, const PrimalDual& step, PetscReal length, PetscReal mu) {
    for (std::size_t k = 0; k < trial.multipliers.size(); ++k) {
        const PetscReal central = mu / trial.gaps[k];
        trial.multipliers[k] =
            std::clamp(trial.multipliers[k] + length * step.multipliers[k],
                       central / p::multiplier_band, central * p::multiplier_band);
    }
}

}  // namespace talweg::internal::interior
