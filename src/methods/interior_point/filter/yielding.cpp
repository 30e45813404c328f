#include "methods/interior_point/filter/yielding.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter::filter;

PetscReal compliance_at(const InteriorProblem& problem, const Iterate& now, PetscReal mu) {
    if (problem.model.traits().equalities == 0) return 0;
    const PetscReal weight = problem.scaling.objective;
    const Reading y(now.y), length(problem.scaling.variables), scale(problem.scaling.rows);
    std::array<PetscReal, 2> largest{};
    PetscReal &of_bounds = largest[0], &of_rows = largest[1];
    problem.sides.of_variables([&](std::size_t k, PetscInt i, PetscReal) {
        of_bounds = std::max(of_bounds, weight * now.multipliers[k] * length[i]);
    });
    for (const PetscInt j : problem.sides.equalities())
        of_rows = std::max(of_rows, weight * std::abs(y[j]) / scale[j]);
    problem.team().reduce({}, largest);
    if (of_bounds <= p::pinching_multiplier) return 0;
    // Rows that yielded much would hide a violation from restoration.
    const PetscReal compliance =
        std::min<PetscReal>(weight * mu, 1) * std::min(p::softness, p::most_yield / of_rows);
    // mu falls no further than complementarity needs, which the rows' tolerance may not allow.
    // A violation shows in the complementarity too.
    const Residuals& miss = now.relative();
    const PetscReal tolerance = problem.options.tolerance;
    const bool only_rows_miss = miss.stationarity <= tolerance &&
                                miss.complementarity <= std::max(tolerance, miss.feasibility);
    return only_rows_miss ? std::min(compliance, problem.compliance / p::stiffening) : compliance;
}

PetscReal yield_product(const InteriorProblem& problem, Vec u, Vec v) {
    if (problem.compliance == 0) return 0;
    const Reading left(u), right(v), scale(problem.scaling.rows);
    PetscReal sum = 0;
    for (const PetscInt j : problem.sides.equalities())
        sum += left[j] * right[j] / (scale[j] * scale[j]);
    return problem.compliance * problem.scaling.objective * sum;
}

}  // namespace talweg::internal::interior
