#include "model/infeasibility.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/nearby.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// How far the sum of rows with some weights is from holding, at best.
struct Conflict {
    PetscReal size = 0;
    PetscReal doubt = 0;  ///< what the tolerance and rounding errors would explain
    PetscReal leak = 0;   ///< what the variables whose coefficients do not cancel could take off
    PetscReal open = 0;   ///< how many of those are free to go on for ever
};

/// Marks the open columns. Any x has y.c(x) = a.x, with a = J^T y. If x is feasible, the left is at
/// most y times the sides, and the right at least a times the bounds.
Conflict weigh_conflict(KktTest& kkt, Vec sizes, Vec row_sizes, Vec y, PetscReal precision,
                        Vec open_columns) {
    Model& model = kkt.model();
    std::array<PetscReal, 4> sums{};
    auto& [size, doubt, leak, open] = sums;
    const PetscReal tolerance = std::min<PetscReal>(kkt.options().tolerance, 1e-8) / 10;
    const Reading weight(y), terms(row_sizes), offset(model.row_offsets());
    const Reading row_lower(model.row_lower()), row_upper(model.row_upper());
    for (std::size_t j = 0; j < weight.size(); ++j) {
        if (weight[j] == 0) continue;
        const PetscReal side = side_of(weight[j], row_lower[j], row_upper[j]);
        const PetscReal own = std::max(terms[j], std::abs(side));
        size -= weight[j] * (side - (offset.empty() ? 0 : offset[j]));
        doubt +=
            std::abs(weight[j]) * (tolerance * std::min(own, largest_scale) + rounding_share * own);
    }
    const Owned<Vec> combined = workspace_like(sizes), column_terms = model.column_terms(y);
    check(MatMultTranspose(model.jacobian(), y, combined));
    const Reading a(combined), parts(column_terms), x(sizes), lower(model.lower()),
        upper(model.upper());
    const Writing is_open(open_columns);
    for (std::size_t i = 0; i < a.size(); ++i) {
        const PetscReal bound = lower.empty() ? no_bound : side_of(-a[i], lower[i], upper[i]);
        const bool cancels = std::abs(a[i]) <= precision * parts[i];
        is_open[i] = !cancels && !is_bound(bound);
        open += is_open[i];
        if (is_bound(bound) && (!cancels || std::abs(bound) <= x[i])) {
            size += a[i] * bound;
            doubt += rounding_share * parts[i] * std::abs(bound);
        } else {
            leak += std::abs(a[i]) * x[i];
        }
    }
    model.team().reduce(sums);
    return {size, doubt, leak, open};
}

/// The sum of weight times violation, with each weight in proportion to its violation as at c.
PetscReal squared_violation(Model& model, Vec values, Vec c, Vec weights) {
    const Reading now(values), before(c), w(weights);
    const Reading lower(model.row_lower()), upper(model.row_upper());
    PetscReal sum = 0;
    for (std::size_t j = 0; j < now.size(); ++j) {
        const auto outside = [&](PetscReal v) { return v - std::clamp(v, lower[j], upper[j]); };
        if (outside(before[j]) == 0) continue;
        sum += std::abs(w[j] / outside(before[j])) * std::pow(outside(now[j]), 2);
    }
    return model.team().sum(sum);
}

/// A bound on how far slope.x can fall within the set, near x.
PetscReal fall_within_set(Model& model, Vec x, Vec slope, PetscReal reach) {
    const PetscReal steepest = norm(slope, NORM_INFINITY);
    if (steepest == 0) return 0;
    const Owned<Vec> move = model.new_variables();
    const bool by_vertex = model.traits().can_minimize_linear;
    if (by_vertex) {
        model.minimize_linear(slope, move);
    } else {
        check(VecWAXPY(move, -reach / steepest, slope, x));
        model.project(move);
    }
    check(VecAYPX(move, -1, x));
    return dot(slope, move) + (by_vertex ? 0 : steepest * norm(move, NORM_1));
}

/// Whether each entry of the violation's gradient is small beside its own terms and curvature, or
/// pushes against a bound. A gradient that is merely small may belong to a long way down.
bool is_stationary(KktTest& kkt, Vec x, Vec weights, PetscReal violation) {
    constexpr PetscReal share = 1e-5;
    Model& model = kkt.model();
    const Owned<Vec> slopes = model.new_variables(), curvatures = model.new_variables();
    const Owned<Vec> forces = model.column_terms(weights), sizes = kkt.units().lengths_at(x);
    const auto slope_at = [&](Vec at, Vec slope) {
        if (!model.update_jacobian(at)) return false;
        check(MatMultTranspose(model.jacobian(), weights, slope));
        return true;
    };
    check(MatMultTranspose(model.jacobian(), weights, slopes));
    if (model.traits().set &&
        fall_within_set(model, x, slopes, norm(sizes, NORM_INFINITY)) <= 1e-7 * violation) {
        return true;
    }
    probe_changes(model, slope_at, x, slopes, sizes, curvatures);
    if (!model.update_jacobian(x)) model.fail_at("at a point that it had accepted");

    const Reading point(x), slope(slopes), force(forces), curvature(curvatures), size(sizes);
    const Reading lower(model.lower()), upper(model.upper());
    PetscReal fall = 0;
    for (std::size_t i = 0; i < slope.size(); ++i) {
        const PetscReal bound = lower.empty() ? no_bound : side_of(-slope[i], lower[i], upper[i]);
        if (std::abs(slope[i]) <= share * (force[i] + curvature[i])) continue;
        const PetscReal room = std::abs(bound - point[i]);
        fall += room <= share * size[i] ? std::abs(slope[i]) * room : violation;
    }
    return model.team().sum(fall) <= share * violation;
}

/// The violation is stationary at its saddle points and maxima too, as at the center of a sphere.
bool falls_nearby(KktTest& kkt, Vec x, Vec c, Vec weights, PetscReal violation) {
    Model& model = kkt.model();
    const Owned<Vec> nearby = model.new_variables(), values = model.new_rows();
    for (const Owned<Vec>& move : venturous_moves(kkt.units().lengths)) {
        for (const PetscReal share : {1.0, 1e-2}) {
            place_nearby(model, x, share, move, nearby);
            if (!model.constraints(nearby, values)) continue;
            if (kkt.violation(nearby, values) <= kkt.options().tolerance) return true;
            // Rows that held at x have no weight, so they must hold here too.
            const Reading before(c), now(values), lower(model.row_lower()),
                upper(model.row_upper());
            bool broken = false;
            for (std::size_t j = 0; j < now.size(); ++j) {
                const auto holds = [&](PetscReal v) { return v >= lower[j] && v <= upper[j]; };
                broken |= holds(before[j]) && !holds(now[j]);
            }
            if (model.team().any(broken)) continue;
            if (squared_violation(model, values, c, weights) < (1 - 1e-6) * violation) return true;
        }
    }
    return false;
}

}  // namespace

Owned<Vec> proof_of_infeasibility(KktTest& kkt, Vec x, Vec y, PetscReal precision) {
    Model& model = kkt.model();
    if (!y) return {};
    const Owned<Vec> sizes = kkt.units().sizes_at(x),
                     row_sizes = model.row_terms(kkt.units().lengths);
    Owned<Vec> weights = copy_of(y);
    {
        const Reading lower(model.row_lower()), upper(model.row_upper());
        const Writing weight(weights);
        for (std::size_t j = 0; j < weight.size(); ++j) {
            if (!is_bound(side_of(weight[j], lower[j], upper[j]))) weight[j] = 0;
        }
    }
    // Multipliers that diverge are a proof plus a finite rest. That rest shows in the columns that
    // it leaves open, so their rows are dropped, until the proof stands or has crumbled.
    const Owned<Vec> open = workspace_like(sizes);
    for (int round = 0; round < 200; ++round) {
        const Conflict conflict = weigh_conflict(kkt, sizes, row_sizes, weights, precision, open);
        if (!(conflict.size > conflict.doubt + 10 * conflict.leak)) break;
        if (conflict.open == 0) return normalized(std::move(weights));
        const Owned<Vec> touched = model.row_terms(open);
        const Reading in_open_column(touched);
        const Writing weight(weights);
        for (std::size_t j = 0; j < weight.size(); ++j) {
            if (in_open_column[j] > 0) weight[j] = 0;
        }
    }
    return {};
}

void stop_if_rows_conflict(KktTest& kkt, Vec x, Vec c, Vec weights, PetscReal precision) {
    Model& model = kkt.model();
    const bool linear = model.traits().linear_constraints;
    const char* everywhere = "the constraints cannot hold together";
    if (linear) {
        if (Owned<Vec> proof = proof_of_infeasibility(kkt, x, weights, precision)) {
            throw Stop(Status::infeasible, everywhere, std::move(proof));
        }
        if (!model.traits().set) return;
    }
    if (kkt.has_seen_feasible() || kkt.violation(x, c) <= kkt.options().acceptable_tolerance)
        return;
    const PetscReal violation = squared_violation(model, c, c, weights);
    if (linear) {
        const Owned<Vec> slopes = model.new_variables();
        check(MatMultTranspose(model.jacobian(), weights, slopes));
        // As far as x is large, or as it takes to reach the rows.
        const PetscReal reach = norm(kkt.units().sizes_at(x), NORM_INFINITY) +
                                violation / norm(model.column_terms(weights), NORM_1);
        if (!(fall_within_set(model, x, slopes, reach) <= 1e-7 * violation)) return;
    } else if (!is_stationary(kkt, x, weights, violation) ||
               (model.traits().can_project && falls_nearby(kkt, x, c, weights, violation))) {
        return;
    }
    throw Stop(Status::infeasible,
               linear ? everywhere
                      : "the constraints are locally infeasible (and everywhere, if they are "
                        "convex): no nearby point violates them less",
               normalized(copy_of(weights)));
}

}  // namespace talweg::internal
