#include "model/kkt_test.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

PetscReal Residuals::largest() const {
    using internal::larger;
    return larger(larger(stationarity, feasibility), larger(signs, complementarity));
}

namespace internal {

namespace {

/// Terms of J^T y that cancel leave rounding errors, so they count this much toward the scale of
/// stationarity. Counted in full, huge multipliers would hide a true residual.
constexpr PetscReal cancellation_weight = 1e-5;
constexpr PetscReal most_excused = 100;

/// Large terms excuse a row's violation only while x is within this factor of the problem's data.
/// An x that runs off would otherwise make any violation look small.
constexpr PetscReal most_terms = 1e4;

PetscReal violation(PetscReal value, PetscReal lower, PetscReal upper) {
    return larger(0, larger(lower - value, value - upper));
}

}  // namespace

PetscReal unit_of_row(PetscReal largest_coefficient, PetscReal side, bool linear) {
    // A nonlinear row's gradient may be small by accident, and is trusted less.
    const PetscReal smallest = side != 0 && largest_coefficient != 0
                                   ? std::min(largest_coefficient, std::abs(side))
                                   : std::max(largest_coefficient, std::abs(side));
    const PetscReal unit =
        linear ? largest_coefficient : std::max(largest_coefficient, 1e4 * smallest);
    return unit > 0 ? std::min<PetscReal>(unit, 1) : 1;
}

Measurement Measurement::unknown() {
    constexpr PetscReal nan = std::numeric_limits<PetscReal>::quiet_NaN();
    return {nan, {nan, nan, nan, nan}, {nan, nan, nan, nan}};
}

/// This rank's share of a measurement.
struct KktTest::Parts {
    enum Maximum {
        violation,
        relative_violation,
        sign,
        weighted_sign,
        term,
        cancelled,
        residual,
        unexcused,
        violation_in_terms,
        count
    };
    std::array<PetscReal, count> maxima{};
    std::array<PetscReal, 2> sums{};  ///< complementarity, and x times the residual

    void raise(Maximum which, PetscReal value) { maxima[which] = larger(maxima[which], value); }

    /// One bound or row. `size` is what its violation is relative to, and `reach` how much a unit
    /// of its multiplier adds to the gradient.
    void add(PetscReal value, PetscReal lower, PetscReal upper, PetscReal multiplier,
             PetscReal size, PetscReal reach, PetscReal terms) {
        const PetscReal outside = internal::violation(value, lower, upper);
        if (outside != 0) {
            raise(violation, outside);
            raise(relative_violation, outside / size);
            raise(violation_in_terms, outside / std::max(size, terms));
        }
        const PetscReal side = multiplier > 0 ? upper : lower;
        if (lower == upper) {
            sums[0] += std::abs(multiplier) * outside;
        } else if (is_bound(side)) {
            sums[0] += larger(0, multiplier * (side - value));
        } else {
            raise(sign, std::abs(multiplier));
            raise(weighted_sign, std::abs(multiplier) * reach);
        }
    }
};

void KktTest::calibrate(Vec x) {
    units_ = {};
    const Owned<Vec> point = copy_of(x);
    const Owned<Vec> gradient = model_.new_variables();
    if (model_.traits().can_project) model_.project(point);
    // A start outside the domain is for the method to mend or to report.
    if (!model_.gradient(point, gradient)) return;
    PetscReal size = model_.dual_norm(gradient);
    PetscReal total = norm(gradient, NORM_1);

    if (size < 1 && !options_.gradient_scale) {
        // How much the gradient would change over a move as long as x itself.
        constexpr PetscReal fraction = 1e-3;
        const PetscReal length = fraction * std::max<PetscReal>(1, norm(point, NORM_INFINITY));
        const Owned<Vec> nearby = model_.new_variables();
        const Owned<Vec> change = model_.new_variables();
        for (const PetscReal shift : {length, -length}) {
            check(VecCopy(point, nearby));
            check(VecShift(nearby, shift));
            if (model_.traits().can_project) model_.project(nearby);
            if (!model_.gradient(nearby, change)) continue;
            check(VecAXPY(change, -1, gradient));
            const PetscReal growth = model_.dual_norm(change) / fraction;
            size = std::max(size, growth);
            total = std::max(total, norm(change, NORM_1) / fraction);
            if (growth > 0) break;
        }
    }
    if (size > 0) units_ = {std::min<PetscReal>(size, 1), std::min<PetscReal>(total, 1), size};
    if (options_.gradient_scale) {
        units_.gradient = *options_.gradient_scale;
        units_.objective = std::max(units_.objective, std::min<PetscReal>(units_.gradient, 1));
    }
}

void KktTest::measure_rows(const Point& point, Vec constraints, Parts& parts) {
    if (model_.traits().rows == 0) return;
    if (!row_sizes_) {
        row_sizes_ = filled_like(constraints, 0);
        row_terms_ = filled_like(constraints, 0);
    }
    Mat entries = model_.jacobian_entries();
    if (entries) {
        const Owned<Mat> jacobian = as_aij(entries);
        if (jacobian_watch_.look(entries) != MatrixWatch::Change::none) {
            largest_row_terms(jacobian, nullptr, row_sizes_);
        }
        largest_row_terms(jacobian, point.x, row_terms_);
    }
    const bool linear = model_.traits().linear_constraints;
    const PetscReal farthest = most_terms * data_size();
    // The terms of a linear row or a PDE are its natural size. A steep nonlinear row's are not.
    const PetscReal share = linear || model_.problem().states ? 1 : 1e-4;
    const Reading c(constraints), y(point.y), sizes(row_sizes_), terms(row_terms_);
    const Reading lower(model_.row_lower()), upper(model_.row_upper());
    for (std::size_t j = 0; j < c.size(); ++j) {
        const PetscReal multiplier = point.y ? y[j] : 0;
        const PetscReal unit = unit_of_row(sizes[j], c[j] > upper[j] ? upper[j] : lower[j], linear);
        const PetscReal size =
            std::max({unit, std::abs(c[j]), share * std::min(terms[j], farthest * sizes[j])});
        const PetscReal reach = entries ? sizes[j] : 1;
        parts.add(c[j], lower[j], upper[j], multiplier, size, reach, terms[j]);

        parts.raise(Parts::cancelled, std::abs(multiplier) * reach);
    }
}

PetscReal KktTest::data_size() {
    if (data_size_ > 0) return data_size_;
    PetscReal largest = 1;
    for (Vec sides : {model_.lower(), model_.upper(), model_.row_lower(), model_.row_upper()}) {
        for (const PetscReal side : Reading(sides)) {
            if (is_bound(side)) largest = std::max(largest, std::abs(side));
        }
    }
    return data_size_ = model_.team().max(largest);
}

/// Adds z to `residual`, which holds grad f + J^T y.
void KktTest::measure_bounds(const Point& point, Vec residual, Vec z_out, Parts& parts) const {
    const Reading x(point.x), z(point.z), lower(model_.lower()), upper(model_.upper());
    const Writing r(residual), used(z_out != point.z ? z_out : nullptr);
    Parts own = parts;  // a local copy stays in registers
    for (std::size_t i = 0; i < lower.size(); ++i) {
        const PetscReal size = std::max<PetscReal>(1, std::abs(x[i]));
        PetscReal multiplier = 0;
        if (point.z) {
            multiplier = z[i];
        } else if ((r[i] < 0 ? upper[i] - x[i] : x[i] - lower[i]) <= options_.tolerance * size) {
            multiplier = -r[i];
        }
        own.add(x[i], lower[i], upper[i], multiplier, size, 1, 0);
        r[i] += multiplier;
        if (!used.empty()) used[i] = multiplier;
    }
    parts = own;
}

/// A variable that a bound holds is measured against its own multiplier, and sets no scale for the
/// others: one huge cost would otherwise hide them all.
void KktTest::measure_stationarity(const Point& point, Vec gradient, Vec residual,
                                   Parts& parts) const {
    // Ax and b may cancel in a quadratic's gradient, so b sets a scale too.
    Vec linear =
        model_.quadratic() && !options_.gradient_scale ? model_.quadratic()->linear : nullptr;
    const bool bounds = model_.traits().bounds && !model_.traits().set;
    const Reading g(gradient), r(residual), b(linear), x(point.x), z(bounds ? point.z : nullptr);
    PetscReal imbalance = 0, term = 0, largest = 0, unexcused = 0;
    for (std::size_t i = 0; i < g.size(); ++i) {
        const PetscReal size = std::max(std::abs(g[i]), linear ? std::abs(b[i]) : 0);
        const PetscReal held = !z.empty()            ? std::abs(z[i])
                               : bounds && r[i] == 0 ? std::abs(g[i])
                                                     : 0;
        if (2 * held <= std::abs(g[i])) term = std::max(term, size);
        largest = larger(largest, std::abs(r[i]));
        unexcused = larger(unexcused, std::abs(r[i]) - options_.tolerance * held);
        imbalance += x[i] * r[i];
    }
    parts.raise(Parts::term, term);
    parts.raise(Parts::residual, largest);
    parts.raise(Parts::unexcused, unexcused);
    parts.sums[1] = imbalance;
}

/// With a set, z is a normal vector, and x is optimal if either of two tests says so: it is a fixed
/// point of a projected step, or no point of the set lies further downhill.
void KktTest::measure_set(Vec x, Vec residual, Vec z_out, Measurement& measurement) {
    Residuals& absolute = measurement.absolute;
    Residuals& relative = measurement.relative;
    const Owned<Vec> work = copy_of(x);
    const PetscReal x_size = norm(x, NORM_INFINITY);
    PetscReal gap = std::numeric_limits<PetscReal>::infinity();
    if (z_out) check(VecCopy(residual, z_out));
    if (model_.traits().can_minimize_linear) {
        model_.minimize_linear(residual, work);
        check(VecAYPX(work, -1, x));
        gap = larger(0, dot(residual, work));
    }
    if (model_.traits().can_project) {
        check(VecCopy(x, work));
        model_.project(work);
        check(VecAXPY(work, -1, x));
        const PetscReal outside = norm(work, NORM_INFINITY);
        absolute.feasibility = larger(absolute.feasibility, outside);
        relative.feasibility = larger(relative.feasibility, outside / larger(1, x_size));

        const PetscReal t =
            (x_size > 0 ? std::min<PetscReal>(x_size, 1) : 1) / measurement.gradient_scale;
        check(VecWAXPY(work, -t, residual, x));
        model_.project(work);
        check(VecAXPBY(work, 1 / t, -1 / t, x));
        absolute.stationarity = model_.dual_norm(work);
    }
    if (model_.traits().can_project &&
        !(gap / measurement.objective_scale < absolute.stationarity / measurement.gradient_scale)) {
        check(VecCopy(work, residual));
    } else {
        check(VecSet(residual, 0));
        absolute.stationarity = 0;
        absolute.complementarity += gap;
    }
    if (z_out) check(VecAYPX(z_out, -1, residual));
}

Measurement KktTest::measure(const Point& point, const Values& values, Vec stationarity,
                             Vec z_out) {
    const Timed timed(Event::kkt_test);
    const Traits& traits = model_.traits();
    const Owned<Vec> residual = stationarity ? Owned<Vec>(stationarity) : model_.new_variables();
    if (point.y && traits.rows > 0) {
        check(MatMultTransposeAdd(model_.jacobian(), point.y, values.gradient, residual));
    } else {
        check(VecCopy(values.gradient, residual));
    }

    Parts parts;
    measure_rows(point, values.constraints, parts);
    if (traits.bounds && !traits.set) measure_bounds(point, residual, z_out, parts);
    if (traits.inner_product) {
        parts.maxima[Parts::term] = model_.dual_norm(values.gradient);
        parts.maxima[Parts::residual] = parts.maxima[Parts::unexcused] = model_.dual_norm(residual);
    } else {
        measure_stationarity(point, values.gradient, residual, parts);
    }
    model_.team().reduce(parts.sums, parts.maxima);

    Measurement m;
    m.objective = values.objective;
    m.gradient_scale = larger(units_.gradient, parts.maxima[Parts::term]);
    m.gradient_scale = std::clamp(cancellation_weight * parts.maxima[Parts::cancelled],
                                  m.gradient_scale, most_excused * m.gradient_scale);
    m.objective_scale = larger(units_.objective, std::abs(values.objective));
    m.absolute = {parts.maxima[Parts::residual], parts.maxima[Parts::violation],
                  parts.maxima[Parts::sign], parts.sums[0]};
    m.relative.feasibility = parts.maxima[Parts::relative_violation];
    m.violation_in_terms = parts.maxima[Parts::violation_in_terms];
    m.relative.signs = parts.maxima[Parts::weighted_sign] / m.gradient_scale;
    // What rounding has swallowed of the gradient is unknown, and so counts as residual.
    const PetscReal swallowed =
        PETSC_MACHINE_EPSILON * parts.maxima[Parts::cancelled] / most_excused;
    PetscReal unexcused = larger(parts.maxima[Parts::unexcused], swallowed);
    if (traits.set) {
        measure_set(point.x, residual, z_out, m);
        unexcused = m.absolute.stationarity;
    }
    m.relative.stationarity = unexcused / m.gradient_scale;
    m.relative.complementarity = m.absolute.complementarity / m.objective_scale;
    if (!traits.set && (traits.rows > 0 || !options_.gradient_scale)) {
        // Outside LPs and QPs it only tells that x is running off, as on -log x.
        const bool part_of_gap = traits.rows > 0 && model_.quadratic() && traits.linear_constraints;
        const PetscReal weight = part_of_gap ? 1e-2 : 1e-6;
        m.imbalance = std::abs(parts.sums[1]) / m.objective_scale;
        m.relative.stationarity = larger(m.relative.stationarity, weight * m.imbalance);
    }
    return m;
}

/// How much the gradient changes when x moves by a few rounding errors. No method can do better.
PetscReal KktTest::gradient_noise(Vec x, Vec gradient) {
    const Owned<Vec> nearby = copy_of(x);
    const Owned<Vec> change = model_.new_variables();
    {
        PetscReal factor = (first_index(x) % 2 == 0 ? 64 : -64) * PETSC_MACHINE_EPSILON;
        for (PetscReal& entry : Writing(nearby)) entry *= 1 + (factor = -factor);
    }
    if (!model_.traits().set) model_.project(nearby);
    if (!model_.gradient(nearby, change)) return 0;
    check(VecAXPY(change, -1, gradient));
    return model_.dual_norm(change);
}

KktTest::Verdict KktTest::judge(const Point& point, bool last_word, Vec z_out) {
    const Owned<Vec> gradient = model_.new_variables();
    const Owned<Vec> constraints = model_.new_rows();
    const std::optional<PetscReal> objective = model_.value_and_gradient(point.x, gradient);
    if (!objective || !model_.constraints(point.x, constraints) ||
        !model_.update_jacobian(point.x)) {
        return {std::nullopt, Measurement::unknown()};
    }
    const Measurement m = measure(point, {*objective, gradient, constraints}, nullptr, z_out);
    if (m.relative.largest() <= options_.tolerance) return {Status::optimal, m};
    if (!last_word) return {std::nullopt, m};

    const PetscReal loose = options_.acceptable_tolerance;
    Residuals rest = m.relative;
    if (m.running_off()) rest.stationarity = 1;
    if (rest.stationarity > loose && m.absolute.stationarity <= loose * units_.start_gradient &&
        m.absolute.stationarity <= gradient_noise(point.x, gradient)) {
        rest.stationarity = 0;
    }
    return {rest.largest() <= loose ? std::optional(Status::acceptable) : std::nullopt, m};
}

}  // namespace internal
}  // namespace talweg
