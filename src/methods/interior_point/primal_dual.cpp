#include "methods/interior_point/primal_dual.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

InteriorState::InteriorState(const Context& context)
    : model(context.model),
      kkt(context.kkt),
      sides(model),
      now(model, sides),
      gradient(model.new_variables()),
      c(model.new_rows()),
      z(model.traits().bounds ? model.new_variables() : Owned<Vec>()),
      stationarity(model.new_variables()),
      defects(sides) {}

void InteriorState::evaluate_functions(const char* where) {
    const std::optional<PetscReal> f = model.value_and_gradient(now.x, gradient);
    if (!f || !model.constraints(now.x, c)) model.fail_at(where);
    objective = *f;
}

void InteriorState::find_defects(Vec x, Vec rows, const Reals& gaps, Defects& out) const {
    const Reading variables(x), values(rows), b(model.row_lower());
    sides.each(variables, values, [&](std::size_t k, PetscReal v, PetscReal sign) {
        out.gaps[k] = sign * (sides.bound[k] - v) - gaps[k];
    });
    std::ranges::transform(sides.equalities(), out.equalities.begin(),
                           [&](PetscInt j) { return b[j] - values[j]; });
}

void InteriorState::sum_row_multipliers(PrimalDual& point) const {
    const Writing y(point.y);
    sides.of_rows([&](std::size_t, PetscInt j, PetscReal) { y[j] = 0; });
    sides.of_rows(
        [&](std::size_t k, PetscInt j, PetscReal sign) { y[j] += sign * point.multipliers[k]; });
}

void InteriorState::assess() {
    sum_row_multipliers(now);
    {
        const Writing sum(z);
        std::ranges::fill(sum, 0);
        sides.of_variables([&](std::size_t k, PetscInt i, PetscReal sign) {
            sum[i] += sign * now.multipliers[k];
        });
    }
    if (sides.any_fixed()) {
        // A fixed variable's multiplier is whatever makes it stationary.
        check(now.y ? MatMultTransposeAdd(model.jacobian(), now.y, gradient, stationarity)
                    : VecCopy(gradient, stationarity));
        const Reading force(stationarity);
        const Writing bounds(z);
        for (const PetscInt i : sides.fixed_variables()) bounds[i] = -force[i];
    }
    measurement = kkt.measure(point(), {objective, gradient, c, hessian}, stationarity);
    if (widening > 0) widen_rows();
    find_defects(now.x, c, now.gaps, defects);
}

/// By so little that neither the violation nor its price, the multiplier times it, fails the test.
void InteriorState::widen_rows() {
    const Reading lower(model.row_lower()), upper(model.row_upper()), size(measurement.row_sizes);
    const PetscReal product = product_scale();
    sides.of_rows([&](std::size_t k, PetscInt j, PetscReal sign) {
        const PetscReal side = sign > 0 ? upper[j] : lower[j];
        sides.bound[k] =
            side + sign * widening * std::min({size[j], 1.0, product / now.multipliers[k]});
    });
}

PetscReal InteriorState::imbalance() const {
    const Reading residual(stationarity), g(gradient), length(scaling.variables);
    std::array<PetscReal, 2> largest{0, 1 / scaling.objective};
    for (std::size_t i = 0; i < g.size(); ++i) {
        largest[0] = larger(largest[0], std::abs(residual[i]) * length[i]);
        largest[1] = std::max(largest[1], std::abs(g[i]) * length[i]);
    }
    model.team().reduce({}, largest);
    return largest[0] / largest[1];
}

PetscReal InteriorState::product_scale() const {
    return std::min(measurement.objective_scale / std::max<PetscReal>(sides.total(), 1),
                    measurement.product_scale);
}

PetscReal InteriorState::mean_complementarity() const { return mean_complementarity(now, {0, 0}); }

PetscReal InteriorState::mean_complementarity(const PrimalDual& step, StepLengths lengths) const {
    if (sides.total() == 0) return 0;
    PetscReal sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t k = 0; k < sides.size(); ++k) {
        sum += (now.gaps[k] + lengths.primal * step.gaps[k]) *
               (now.multipliers[k] + lengths.dual * step.multipliers[k]);
    }
    return model.team().sum(sum) / sides.total();
}

StepLengths InteriorState::steps_to_boundary(const PrimalDual& step, PetscReal most) const {
    PetscReal primal = 1 / most;
    PetscReal dual = 1 / most;
#pragma omp simd reduction(max : primal, dual)
    for (std::size_t k = 0; k < sides.size(); ++k) {
        const PetscReal shrinking_gap = -step.gaps[k] / now.gaps[k];
        const PetscReal shrinking_multiplier = -step.multipliers[k] / now.multipliers[k];
        primal = shrinking_gap > primal ? shrinking_gap : primal;
        dual = shrinking_multiplier > dual ? shrinking_multiplier : dual;
    }
    std::array rates{primal, dual};
    model.team().reduce({}, rates);
    return {1 / rates[0], 1 / rates[1]};
}

ScaledErrors InteriorState::scaled_errors(PetscReal mu) const {
    std::array<PetscReal, 3> maxima{};
    PetscReal multipliers = 0;
    const Reading residual(stationarity), y(now.y), variable_scale(scaling.variables),
        row_scale(scaling.rows);
    const auto raise = [&](int which, PetscReal value) {
        maxima[which] = larger(maxima[which], std::abs(value));
    };
    for (std::size_t i = 0; i < residual.size(); ++i) raise(0, residual[i] * variable_scale[i]);
    for (std::size_t e = 0; e < defects.equalities.size(); ++e) {
        const PetscInt j = sides.equalities()[e];
        raise(1, defects.equalities[e] * row_scale[j]);
        multipliers += std::abs(y[j]) / row_scale[j];
    }
    each_unit([&](std::size_t k, PetscReal unit) {
        raise(1, defects.gaps[k] / unit);
        raise(2, now.gaps[k] * now.multipliers[k] - mu);
        multipliers += now.multipliers[k] * unit;
    });
    model.team().reduce({&multipliers, 1}, maxima);
    const PetscReal count = std::max<PetscReal>(1, sides.total() + model.traits().equalities);
    return {maxima[0] * scaling.objective, maxima[1], maxima[2] * scaling.objective,
            std::max<PetscReal>(1, multipliers * scaling.objective / (100 * count))};
}

void InteriorState::measure_gaps() {
    sides.each(Reading(now.x), Reading(c), [&](std::size_t k, PetscReal v, PetscReal sign) {
        now.gaps[k] = sign * (sides.bound[k] - v);
    });
}

void InteriorState::take_multipliers(const WarmStart& warm_start) {
    const Reading bounds(warm_start.z), rows(warm_start.y);
    const auto take = [&](const Reading& given) {
        return [&](std::size_t k, PetscInt i, PetscReal sign) {
            now.multipliers[k] = given.empty() ? 0 : std::max<PetscReal>(sign * given[i], 0);
        };
    };
    sides.of_variables(take(bounds));
    sides.of_rows(take(rows));
    const Writing y(now.y);
    std::ranges::fill(y, 0);
    for (const PetscInt j : sides.equalities()) y[j] = rows.empty() ? 0 : rows[j];
}

void InteriorState::back_off_from(const WarmStart& warm_start, PetscReal tolerance) {
    take_multipliers(warm_start);
    measure_gaps();
    assess();
    const PetscReal error =
        std::min<PetscReal>(1, std::max(imbalance(), measurement.relative.feasibility));
    const PetscReal gap = std::clamp<PetscReal>(error * error / 4, tolerance / 100, 1);
    lift_to(std::max(warm_start.barrier_parameter,
                     gap * measurement.objective_scale / std::max<PetscReal>(sides.total(), 1)));
}

void InteriorState::lift_to(PetscReal mu) {
    const PetscReal root = std::sqrt(mu * scaling.objective);
    each_unit([&](std::size_t k, PetscReal unit) {
        PetscReal& gap = now.gaps[k];
        PetscReal& multiplier = now.multipliers[k];
        if (gap / unit > multiplier * unit * scaling.objective) {
            gap = std::max(gap, root * unit);
            multiplier = std::max(multiplier, mu / gap);
        } else {
            multiplier = std::max(multiplier, root / (unit * scaling.objective));
            gap = std::max(gap, mu / multiplier);
        }
    });
}

/// The list of sides depends on the ranks, so it is stored spread over whole vectors.
void InteriorState::archive(Archive& archive) {
    if (!scaling.variables) scaling = unit_scaling(model);
    archive.number("objective_scale", scaling.objective);
    archive.variables("variable_scales", scaling.variables);
    archive.rows("row_scales", scaling.rows);
    archive.variables("x", now.x);
    archive.rows("y", now.y);

    const Owned<Vec> of_variables = z ? model.new_variables() : Owned<Vec>();
    const Owned<Vec> of_rows = model.traits().inequalities > 0 ? model.new_rows() : Owned<Vec>();
    const auto store = [&](const std::string& name, Reals& list, PetscReal which) {
        if (!archive.loading()) {
            const Writing variables(of_variables), rows(of_rows);
            std::ranges::fill(variables, 0);
            std::ranges::fill(rows, 0);
            sides.each(variables, rows, [&](std::size_t k, PetscReal& entry, PetscReal sign) {
                if (sign == which) entry = list[k];
            });
        }
        archive.variables("bound_" + name, of_variables);
        archive.rows("row_" + name, of_rows);
        if (!archive.loading()) return;
        sides.each(Reading(of_variables), Reading(of_rows),
                   [&](std::size_t k, PetscReal entry, PetscReal sign) {
                       if (sign == which) list[k] = entry;
                   });
    };
    store("lower_gaps", now.gaps, -1);
    store("upper_gaps", now.gaps, 1);
    store("lower_multipliers", now.multipliers, -1);
    store("upper_multipliers", now.multipliers, 1);
}

}  // namespace talweg::internal
