#include "methods/interior_point/filter/inner_start.hpp"

#include <algorithm>
#include <cmath>

#include "methods/interior_point/warm_start.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

namespace {

constexpr const char* where = "at the start point";

Reals margins_of(const InteriorProblem& problem, PetscReal share) {
    Reals margins(problem.sides.size());
    problem.each_unit([&](std::size_t k, PetscReal unit) {
        margins[k] = share * std::max(unit, std::abs(problem.sides.bound[k]));
    });
    return margins;
}

/// Moves x, and then the rows' gaps, until each side has its margin, or else `share` of the way to
/// the opposite side. Evaluates there.
void push_inside(const InteriorProblem& problem, Iterate& at, const Reals& margins,
                 PetscReal share) {
    Model& model = problem.model;
    const Reals& bound = problem.sides.bound;
    const auto push = [&](const Writing& v, const Reading& lower, const Reading& upper) {
        return [&](std::size_t k, PetscInt i, PetscReal sign) {
            const PetscReal margin = std::min(margins[k], share * (upper[i] - lower[i]));
            if (sign * (bound[k] - v[i]) < margin) v[i] = bound[k] - sign * margin;
        };
    };
    problem.sides.of_variables(push(Writing(at.x), Reading(model.lower()), Reading(model.upper())));
    problem.evaluate(at, where);
    if (!model.update_jacobian(at.x)) model.fail_at(where);
    const Owned<Vec> slacks = copy_of(at.c);
    problem.sides.of_rows(
        push(Writing(slacks), Reading(model.row_lower()), Reading(model.row_upper())));
    at.gaps = problem.distances(at, slacks);
}

void set_cold_multipliers(const InteriorProblem& problem, Iterate& at) {
    const std::optional<PetscReal> mu = problem.options.barrier_parameter;
    problem.each_unit([&](std::size_t k, PetscReal unit) {
        at.multipliers[k] = mu ? *mu / at.gaps[k]
                               : std::min<PetscReal>(1, p::most_first_product * unit / at.gaps[k]) /
                                     (unit * problem.scaling.objective);
    });
}

}  // namespace

Iterate start_inside(InteriorProblem& problem, Evaluator& evaluator, Vec x,
                     const WarmStart& warm_start) {
    const bool warm = is_warm(warm_start, problem.model);
    const PetscReal margin = warm ? p::warm_margin : p::cold_margin;
    Iterate at = problem.iterate_at(x);
    problem.scaling = scale_variables(problem.model, problem.units());
    push_inside(problem, at, margins_of(problem, margin), p::cold_margin);
    scale_by_gradients(problem.model, at.gradient, problem.units(), problem.scaling);
    Reals margins = margins_of(problem, margin);
    if (problem.model.traits().inequalities > 0) push_inside(problem, at, margins, p::cold_margin);
    evaluator.forget_curvature();

    if (warm) {
        evaluator.move_to({at.x, warm_start.y}, 1, where);
        at = backed_off(problem, std::move(at), warm_start);
        const Reals distances = problem.distances(at, at.c);
        for (std::size_t k = 0; k < margins.size(); ++k) {
            margins[k] = at.gaps[k] > distances[k] ? at.gaps[k] : std::min(at.gaps[k], margins[k]);
        }
        push_inside(problem, at, margins, 0.5);
    } else {
        problem.take_multipliers(at, warm_start.y, nullptr);
        set_cold_multipliers(problem, at);
    }
    evaluator.refresh(at, 1, where);
    return at;
}

}  // namespace talweg::internal::interior
