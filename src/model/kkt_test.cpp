#include "model/kkt_test.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/kkt_tally.hpp"
#include "model/nearby.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

PetscReal Residuals::largest() const {
    using internal::larger;
    return larger(larger(stationarity, feasibility), larger(signs, complementarity));
}

namespace internal {

namespace {

// In lengths. A variable beyond a modest extent may have drifted there, so its growth counts only
// toward rounding errors. Further out even those would swallow a conflict of rows, or a slope.
constexpr PetscReal modest_extent = 100;
constexpr PetscReal far_extent = 1e6;

}  // namespace

Measurement Measurement::unknown() {
    constexpr PetscReal nan = std::numeric_limits<PetscReal>::quiet_NaN();
    return {nan, {nan, nan, nan, nan}, {nan, nan, nan, nan}};
}

/// Returns the size of each multiplier.
Owned<Vec> KktTest::add_rows(Vec y, Vec constraints, Vec terms, PetscReal energy,
                             Tally& tally) const {
    Owned<Vec> forces = copy_of(terms);
    const Reading c(constraints), multipliers(y), size(terms), lower(model_.row_lower()),
        upper(model_.row_upper());
    const Writing force(forces);
    for (std::size_t j = 0; j < c.size(); ++j) {
        const PetscReal multiplier = y ? multipliers[j] : 0;
        const PetscReal own = std::max(size[j], std::abs(c[j]));
        tally.add_sides(c[j], lower[j], upper[j], own, multiplier, std::abs(multiplier));
        const bool may_push = own > 0 && (is_bound(lower[j]) || is_bound(upper[j]));
        force[j] = std::max(std::abs(multiplier), may_push ? energy / own : 0);
    }
    return forces;
}

PetscReal KktTest::violation(Vec x, Vec constraints) {
    Tally tally;
    add_rows(nullptr, constraints, model_.row_terms(units().sizes_at(x)), 1, tally);
    return model_.team().max(tally.maxima[Tally::relative_violation]);
}

bool KktTest::is_feasible(Vec x, Vec constraints) {
    return violation_in_run(violation(x, constraints), units().sizes_at(x), constraints) <=
           options_.tolerance;
}

/// `columns.scales` comes holding |J|^T|y|.
void KktTest::weigh_columns(Vec point, const Values& values, PetscReal energy, Columns& columns) {
    if (values.hessian || model_.quadratic()) {
        columns.terms = model_.hessian_terms(
            values.hessian ? *values.hessian : model_.quadratic()->matrix, columns.sizes);
    } else if (values.curvature) {
        columns.terms = copy_of(values.curvature);
    } else {
        columns.terms = model_.new_variables();
        probe_curvature(model_, point, values.gradient, columns.sizes, columns.terms);
    }
    const Reading x(point), g(values.gradient), length(units().lengths);
    const Reading load(model_.quadratic() ? model_.quadratic()->linear : nullptr);
    const Writing scale(columns.scales), terms(columns.terms);
    for (std::size_t i = 0; i < x.size(); ++i) {
        const PetscReal forces = std::abs(g[i]) + scale[i], curvature = terms[i];
        const PetscReal least = least_share * energy / std::max(std::abs(x[i]), length[i]);
        const auto within = [&](PetscReal extent) {
            return std::abs(x[i]) > extent * length[i]
                       ? curvature * extent * length[i] / std::abs(x[i])
                       : curvature;
        };
        const PetscReal loads = forces + (load.empty() ? 0 : std::abs(load[i]));
        const PetscReal size =
            std::max(forces, std::min<PetscReal>(within(modest_extent) + least, 1));
        scale[i] = yardstick(size, loads + within(modest_extent)).scale;
        terms[i] = loads + within(greatest_extent);
    }
}

/// Adds z to `residual`, which holds grad f + J^T y. Without a z, a bound that x has reached takes
/// up whatever pushes against it.
void KktTest::add_bounds(const Point& point, const Columns& columns, Vec residual, Vec z_out,
                         Tally& tally) const {
    const Reading x(point.x), z(point.z), lower(model_.lower()), upper(model_.upper());
    const Reading size(columns.sizes), scale(columns.scales);
    const Writing r(residual), used(z_out != point.z ? z_out : nullptr);
    Tally own = tally;  // a local copy stays in registers
    for (std::size_t i = 0; i < lower.size(); ++i) {
        const auto reached = [&] {
            const PetscReal room = r[i] < 0 ? upper[i] - x[i] : x[i] - lower[i];
            return room <= 0 || yardstick(size[i], size[i]).relative(room) <= options_.tolerance;
        };
        const PetscReal multiplier = point.z ? z[i] : reached() ? -r[i] : 0;
        own.add_sides(x[i], lower[i], upper[i], size[i], multiplier, scale[i]);
        r[i] += multiplier;
        if (!used.empty()) used[i] = multiplier;
    }
    tally = own;
}

Measurement KktTest::measure(const Point& point, const Values& values, Vec stationarity,
                             Vec z_out) {
    const Timed timed(Event::kkt_test);
    const Traits& traits = model_.traits();
    const Owned<Vec> residual = stationarity ? Owned<Vec>(stationarity) : model_.new_variables();
    model_.lagrangian_gradient(values.gradient, point.y, residual);
    const PetscReal work = model_.team().sum(work_of(point.x, values.gradient));
    const PetscReal energy = units().energy_at(work);
    const PetscReal least_product =
        std::max(std::sqrt(traits.variables) * energy, terms_share * work);
    Measurement m{.objective = values.objective,
                  .objective_scale = units().objective_scale(work),
                  .product_scale = yardstick(least_product, energy).scale};

    Tally tally(least_product, energy);
    Columns columns{units().sizes_at(point.x), {}, {}};

    columns.scales = model_.column_terms(
        add_rows(point.y, values.constraints, model_.row_terms(columns.sizes), energy, tally));
    weigh_columns(point.x, values, energy, columns);
    if (traits.set) add_set(point.x, columns, m.objective_scale, residual, z_out, tally);
    if (traits.bounds) add_bounds(point, columns, residual, z_out, tally);
    tally.add_residuals(residual, columns);
    tally.add_way(units(), point.x, values.gradient, residual, columns);
    model_.team().reduce(tally.sums, tally.maxima);

    const auto& largest = tally.maxima;
    const PetscReal gap = tally.sums[Tally::gap];
    m.objective_scale += terms_share * tally.sums[Tally::gap_terms];
    m.absolute = {largest[Tally::residual], largest[Tally::violation], largest[Tally::sign], gap};
    m.relative = {largest[Tally::relative_residual], largest[Tally::relative_violation],
                  largest[Tally::relative_sign],
                  larger(tally.sums[Tally::gap_beyond_rounding] / m.objective_scale,
                         largest[Tally::relative_product])};
    m.own_violation = m.relative.feasibility;
    m.gradient_scale = 1 / largest[Tally::inverse_scale];
    m.relative.feasibility = violation_in_run(m.own_violation, columns.sizes, values.constraints);
    require_rest(tally, m);
    apply_users_norm(residual, columns.scales, m);
    return m;
}

/// A point's `own` violation, or the least that the run has had without the help of large terms.
PetscReal KktTest::violation_in_run(PetscReal own, Vec sizes, Vec constraints) {
    const bool settled = model_.traits().rows == 0 || least_violation_ <= options_.tolerance;
    if (settled || !(own <= options_.acceptable_tolerance)) return own;
    const auto terms_within = [&](PetscReal extent) {
        const Owned<Vec> cut_off = copy_of(units().lengths);
        check(VecScale(cut_off, extent));
        check(VecPointwiseMin(cut_off, cut_off, sizes));
        return model_.row_terms(cut_off);
    };
    const Owned<Vec> modest_terms = terms_within(modest_extent),
                     far_terms = terms_within(far_extent), all_terms = model_.row_terms(sizes);
    const Reading c(constraints), modest(modest_terms), far(far_terms), all(all_terms);
    const Reading lower(model_.row_lower()), upper(model_.row_upper());
    PetscReal violation = own;
    for (std::size_t j = 0; j < c.size(); ++j) {
        // Further out a row may hold by its rounding errors alone, so these count against it.
        const PetscReal miss =
            std::max(lower[j] - c[j], c[j] - upper[j]) + PETSC_MACHINE_EPSILON * (all[j] - far[j]);
        const PetscReal size = std::max(modest[j], std::abs(std::clamp(c[j], lower[j], upper[j])));
        const Yardstick rule{yardstick(size, size).scale, std::max(size, far[j])};
        if (miss > 0) violation = larger(violation, rule.relative(miss));
    }
    least_violation_ = std::min(least_violation_, model_.team().max(violation));
    return larger(own, least_violation_);
}

/// Far along a ray, rounding errors excuse its slope. But going as far again would then gain about
/// as much as the whole way has.
void KktTest::require_rest(const Tally& tally, Measurement& m) const {
    const PetscReal onward =
        std::abs(tally.sums[Tally::onward_slope]) + tally.sums[Tally::onward_doubt];
    const PetscReal gained = std::abs(m.objective - units().start_objective) +
                             units().energy * model_.traits().variables;
    if (onward <= gained / 1000) return;
    m.relative.stationarity =
        larger(m.relative.stationarity, std::min<PetscReal>(onward / gained, 1));
}

void KktTest::apply_users_norm(Vec residual, Vec scales, Measurement& m) const {
    const Traits& traits = model_.traits();
    PetscReal& relative = m.relative.stationarity;
    if (traits.inner_product) {
        m.absolute.stationarity = model_.dual_norm(residual);
        m.gradient_scale = model_.dual_norm(scales);
        // That norm cares little for small cells, so a count of iterations need not grow with them.
        relative =
            std::clamp(m.absolute.stationarity / m.gradient_scale, relative / 1000, relative);
    }
    if (!options_.gradient_scale) return;
    m.gradient_scale = *options_.gradient_scale;
    const PetscReal by_norm = m.absolute.stationarity / m.gradient_scale;
    relative = traits.rows > 0 || traits.set ? std::min(by_norm, relative) : by_norm;
}

/// The curvature only excuses residuals, so a point that passes with less of it needs no further
/// probe. But far out it also casts doubt, and on a set it sizes the projected step.
Measurement KktTest::measure_frugally(const Point& point, Values values, Vec z_out) {
    if (values.hessian || model_.quadratic() || model_.traits().set ||
        !(units().extent_of(point.x) <= modest_extent)) {
        return measure(point, values, nullptr, z_out);
    }
    const Owned<Vec> curvature = model_.new_variables();
    values.curvature = curvature;
    for (int probes = 0;; ++probes) {
        const Measurement m = measure(point, values, nullptr, z_out);
        if (m.relative.largest() <= options_.tolerance || probes == 2) return m;
        const Owned<Vec> seen = model_.new_variables();
        probe_curvature(model_, point.x, values.gradient, units().sizes_at(point.x), seen, 1,
                        probes);
        keep_largest(seen, curvature);
    }
}

KktTest::Verdict KktTest::judge(const Point& point, Purpose purpose, Vec z_out) {
    // on_iterate has run since the method's evaluation, and may have changed the problem.
    const bool known = point.gradient && !options_.on_iterate;
    const Owned<Vec> gradient = known ? Owned<Vec>(point.gradient) : model_.new_variables();
    const Owned<Vec> constraints = model_.new_rows();
    const std::optional<PetscReal> objective =
        known ? point.objective : model_.value_and_gradient(point.x, gradient);
    if (!objective || !model_.constraints(point.x, constraints) ||
        !model_.update_jacobian(point.x)) {
        return {std::nullopt, Measurement::unknown()};
    }
    if (purpose != Purpose::report || !calibration_.is_guess()) calibration_.settle();
    Values values{*objective, gradient, constraints};
    const Owned<Vec> y = point.y ? Owned<Vec>(point.y) : model_.new_rows();
    if (purpose == Purpose::report) {
        values.hessian = nullptr;
    } else if (calibration_.with_hessian() && model_.update_hessian(point.x, 1, y)) {
        values.hessian = model_.hessian();
    }
    const Measurement m = measure_frugally(point, values, z_out);
    if (m.relative.largest() <= options_.tolerance) return {Status::optimal, m};
    const bool acceptable =
        purpose == Purpose::last_word && m.relative.largest() <= options_.acceptable_tolerance;
    return {acceptable ? std::optional(Status::acceptable) : std::nullopt, m};
}

}  // namespace internal
}  // namespace talweg
