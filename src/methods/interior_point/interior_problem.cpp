#include "methods/interior_point/interior_problem.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

PrimalDual InteriorProblem::zeros() const {
    return {model.new_variables(), model.new_rows(), Reals(sides.size()), Reals(sides.size())};
}

Iterate InteriorProblem::iterate_at(Vec x) const {
    Iterate at{{zeros()}};
    check(VecCopy(x, at.x));
    model.project(at.x);
    return at;
}

void InteriorProblem::evaluate(TrialPoint& at, const char* where) const {
    if (!at.gradient) at.gradient = model.new_variables();
    if (!at.c) at.c = model.new_rows();
    const std::optional<PetscReal> f = model.value_and_gradient(at.x, at.gradient);
    if (!f || !model.constraints(at.x, at.c)) model.fail_at(where);
    at.objective = *f;
}

void InteriorProblem::assess(Iterate& at) const {
    const Team::Deaf until_assessed(team());
    sum_row_multipliers(at);
    if (!at.stationarity) at.stationarity = model.new_variables();
    if (!at.z && model.traits().bounds) at.z = model.new_variables();
    {
        const Writing sum(at.z);
        std::ranges::fill(sum, 0);
        sides.of_variables(
            [&](std::size_t k, PetscInt i, PetscReal sign) { sum[i] += sign * at.multipliers[k]; });
    }
    if (sides.any_fixed()) {
        // A fixed variable's multiplier is whatever makes it stationary.
        model.lagrangian_gradient(at.gradient, at.y, at.stationarity);
        const Reading force(at.stationarity);
        const Writing bounds(at.z);
        for (const PetscInt i : sides.fixed_variables()) bounds[i] = -force[i];
    }
    at.defects = {};  // the measurement is the peak of a step's memory
    at.measurement =
        kkt.measure(at.point(), {at.objective, at.gradient, at.c, hessian}, at.stationarity);
    at.defects = defects(at, at.c);
}

void InteriorProblem::sum_row_multipliers(PrimalDual& at) const {
    const Writing y(at.y);
    sides.of_rows([&](std::size_t, PetscInt j, PetscReal) { y[j] = 0; });
    sides.of_rows(
        [&](std::size_t k, PetscInt j, PetscReal sign) { y[j] += sign * at.multipliers[k]; });
}

void InteriorProblem::take_multipliers(PrimalDual& at, Vec y, Vec z) const {
    const Reading bounds(z), rows(y);
    const auto take = [&](const Reading& given) {
        return [&](std::size_t k, PetscInt i, PetscReal sign) {
            at.multipliers[k] = given.empty() ? 0 : std::max<PetscReal>(sign * given[i], 0);
        };
    };
    sides.of_variables(take(bounds));
    sides.of_rows(take(rows));
    const Writing own(at.y);
    std::ranges::fill(own, 0);
    for (const PetscInt j : sides.equalities()) own[j] = rows.empty() ? 0 : rows[j];
}

Reals InteriorProblem::distances(const TrialPoint& at, Vec rows) const {
    Reals distance = sides.bound;
    sides.each(Reading(at.x), Reading(rows), [&](std::size_t k, PetscReal v, PetscReal sign) {
        distance[k] = sign * (distance[k] - v);
    });
    return distance;
}

Defects InteriorProblem::defects(const TrialPoint& at, Vec rows) const {
    Defects misses;
    misses.gaps = distances(at, rows);
    std::ranges::transform(misses.gaps, at.gaps, misses.gaps.begin(), std::minus());
    const Reading values(rows), b(model.row_lower()), y(at.y), scale(scaling.rows);
    const PetscReal yield = compliance * scaling.objective;
    misses.equalities.resize(sides.equalities().size());
    std::ranges::transform(sides.equalities(), misses.equalities.begin(), [&](PetscInt j) {
        return b[j] - values[j] + yield * y[j] / (scale[j] * scale[j]);
    });
    return misses;
}

ScaledErrors InteriorProblem::scaled_errors(const Iterate& at, PetscReal mu) const {
    std::array<PetscReal, 3> maxima{};
    PetscReal multipliers = 0;
    const Reading residual(at.stationarity), y(at.y), variable_scale(scaling.variables),
        row_scale(scaling.rows);
    const auto raise = [&](int which, PetscReal value) {
        maxima[which] = larger(maxima[which], std::abs(value));
    };
    for (std::size_t i = 0; i < residual.size(); ++i) raise(0, residual[i] * variable_scale[i]);
    for (std::size_t e = 0; e < at.defects.equalities.size(); ++e) {
        const PetscInt j = sides.equalities()[e];
        raise(1, at.defects.equalities[e] * row_scale[j]);
        multipliers += std::abs(y[j]) / row_scale[j];
    }
    each_unit([&](std::size_t k, PetscReal unit) {
        raise(1, at.defects.gaps[k] / unit);
        raise(2, at.gaps[k] * at.multipliers[k] - mu);
        multipliers += at.multipliers[k] * unit;
    });
    team().reduce({&multipliers, 1}, maxima);
    const PetscReal count = std::max<PetscReal>(1, sides.total() + model.traits().equalities);
    return {maxima[0] * scaling.objective, maxima[1], maxima[2] * scaling.objective,
            std::max<PetscReal>(
                1, multipliers * scaling.objective / (parameter::large_multiplier * count))};
}

PetscReal InteriorProblem::imbalance(const Iterate& at) const {
    const Reading residual(at.stationarity), g(at.gradient), length(scaling.variables);
    std::array<PetscReal, 2> largest{0, 1 / scaling.objective};
    for (std::size_t i = 0; i < g.size(); ++i) {
        largest[0] = larger(largest[0], std::abs(residual[i]) * length[i]);
        largest[1] = std::max(largest[1], std::abs(g[i]) * length[i]);
    }
    team().reduce({}, largest);
    return largest[0] / largest[1];
}

PetscReal InteriorProblem::product_scale(const Measurement& at) const {
    return std::min(at.objective_scale / std::max<PetscReal>(sides.total(), 1), at.product_scale);
}

PetscReal InteriorProblem::mean_product(const PrimalDual& at) const {
    return mean_product(at, at, {0, 0});
}

PetscReal InteriorProblem::mean_product(const PrimalDual& at, const PrimalDual& step,
                                        StepLengths lengths) const {
    if (sides.total() == 0) return 0;
    PetscReal sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t k = 0; k < sides.size(); ++k) {
        sum += (at.gaps[k] + lengths.primal * step.gaps[k]) *
               (at.multipliers[k] + lengths.dual * step.multipliers[k]);
    }
    return team().sum(sum) / sides.total();
}

void InteriorProblem::archive(Archive& archive, Iterate& at) {
    if (archive.loading()) {
        scaling = unit_scaling(model);
        at = {{zeros()}};
    }
    archive.number("objective_scale", scaling.objective);
    archive.variables("variable_scales", scaling.variables);
    archive.rows("row_scales", scaling.rows);
    archive.variables("x", at.x);
    archive.rows("y", at.y);
    archive_sides(archive, "gaps", at.gaps);
    archive_sides(archive, "multipliers", at.multipliers);
}

/// The list of sides depends on the ranks, so it is stored spread over whole vectors.
void InteriorProblem::archive_sides(Archive& archive, const std::string& name, Reals& list) const {
    const Owned<Vec> of_variables = model.traits().bounds ? model.new_variables() : Owned<Vec>();
    const Owned<Vec> of_rows = model.traits().inequalities > 0 ? model.new_rows() : Owned<Vec>();
    for (const PetscReal which : {-1, 1}) {
        const std::string key = (which < 0 ? "lower_" : "upper_") + name;
        if (!archive.loading()) {
            const Writing variables(of_variables), rows(of_rows);
            std::ranges::fill(variables, 0);
            std::ranges::fill(rows, 0);
            sides.each(variables, rows, [&](std::size_t k, PetscReal& entry, PetscReal sign) {
                if (sign == which) entry = list[k];
            });
        }
        archive.variables("bound_" + key, of_variables);
        archive.rows("row_" + key, of_rows);
        if (!archive.loading()) continue;
        sides.each(Reading(of_variables), Reading(of_rows),
                   [&](std::size_t k, PetscReal entry, PetscReal sign) {
                       if (sign == which) list[k] = entry;
                   });
    }
}

}  // namespace talweg::internal::interior
