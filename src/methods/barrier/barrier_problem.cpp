#include "methods/barrier/barrier_problem.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "newton_system/newton_system.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

BarrierTerm operator*(PetscReal factor, const BarrierTerm& term) {
    return {factor * term.value, factor * term.slope, factor * term.curvature};
}

/// The least of -mu log(s) + stiffness (s - distance)^2 / 2 over s > 0, for any distance.
BarrierTerm yielding_logarithm(PetscReal distance, PetscReal mu, PetscReal stiffness) {
    const PetscReal root = std::sqrt(distance * distance + 4 * mu / stiffness);
    const PetscReal s =
        distance > 0 ? (distance + root) / 2 : 2 * mu / stiffness / (root - distance);
    const PetscReal force = mu / s;
    return {-mu * std::log(s) + force * force / (2 * stiffness), -force,
            1 / (s / force + 1 / stiffness)};
}

}  // namespace

Site::Site(const Model& model)
    : x(model.new_variables()),
      gradient(model.new_variables()),
      c(model.new_rows()),
      bounds{model.new_variables(), model.new_variables()},
      rows{model.new_rows(), model.new_rows()} {}

/// This rank's share of a site's numbers.
struct BarrierProblem::Tally {
    PetscReal walls = 0, gap = 0, sides = 0;
    PetscReal violation = 0, extent = 0;
    bool outside = false;

    /// The term of a value between two sides, from the term of one side at a distance.
    template <class Side>
    BarrierTerm between(PetscReal value, PetscReal lower, PetscReal upper, Side side_at) {
        BarrierTerm sum;
        for (const auto& [side, sign] : {std::pair{lower, 1.0}, std::pair{upper, -1.0}}) {
            if (!is_bound(side)) continue;
            const BarrierTerm term = side_at(sign * (value - side));
            walls += term.value;
            sum.slope += sign * term.slope;
            sum.curvature += term.curvature;
            if (term.curvature > 0) gap += term.slope * term.slope / term.curvature;
            ++sides;
        }
        outside = outside || !std::isfinite(walls + sum.slope + sum.curvature);
        return sum;
    }
};

BarrierProblem::BarrierProblem(Model& model, const Options& options, const Scaling& scaling,
                               Vec anchor)
    : model_(model), options_(options), scaling_(scaling), anchor_(copy_of(anchor)) {
    if (!anchor) return;
    const Owned<Vec> scaled = model.new_variables();
    check(VecPointwiseDivide(scaled, anchor, scaling.variables));
    leash_ = std::max<PetscReal>(1, norm(scaled, NORM_INFINITY));
}

BarrierTerm BarrierProblem::barrier_at(PetscReal s) const {
    if (!(s > 0)) return {pinned, 0, 0};
    if (anchor_ || (!options_.barrier_function && options_.barrier == Barrier::logarithmic)) {
        return {-std::log(s), -1 / s, 1 / (s * s)};
    }
    if (!options_.barrier_function) return {1 / s, -1 / (s * s), 2 / (s * s * s)};
    const BarrierTerm term = options_.barrier_function(s);
    if (term.slope > 0 || term.curvature < 0) {
        throw Error(
            format("it must fall and be convex, but has the slope %g and the curvature %g "
                   "at the distance %g",
                   term.slope, term.curvature, s));
    }
    return term;
}

PetscReal BarrierProblem::unit_multiplier() {
    PetscReal multiplier = 0;
    model_.team().guard("barrier_function", [&] { multiplier = -barrier_at(1).slope; });
    multiplier = model_.team().max(multiplier);
    return multiplier > 0 ? multiplier : 1;
}

void BarrierProblem::weigh_bounds(Site& site, PetscReal mu, Tally& tally) const {
    const Reading x(site.x), lower(model_.lower()), upper(model_.upper());
    const Reading scale(scaling_.variables), anchor(anchor_);
    const Writing slope(site.bounds.slope), curvature(site.bounds.curvature);
    model_.team().guard("barrier_function", [&] {
        for (std::size_t i = 0; i < x.size(); ++i) {
            BarrierTerm term;
            if (!lower.empty() && lower[i] == upper[i]) {
                term.curvature = pinned;
            } else if (!lower.empty()) {
                term = tally.between(x[i], lower[i], upper[i],
                                     [&](PetscReal s) { return mu * barrier_at(s); });
            }
            if (anchor_) {
                const PetscReal pull = mu / std::pow(leash_ * scale[i], 2);
                tally.walls += pull * std::pow(x[i] - anchor[i], 2) / 2;
                term.slope += pull * (x[i] - anchor[i]);
                term.curvature += pull;
            }
            slope[i] = term.slope;
            curvature[i] = term.curvature;
            tally.extent = std::max(tally.extent, std::abs(x[i]) / scale[i]);
        }
    });
}

void BarrierProblem::weigh_rows(Site& site, PetscReal mu, Tally& tally) const {
    const Reading c(site.c), lower(model_.row_lower()), upper(model_.row_upper());
    const Reading scale(scaling_.rows);
    const Writing slope(site.rows.slope), curvature(site.rows.curvature);
    model_.team().guard("barrier_function", [&] {
        for (std::size_t j = 0; j < c.size(); ++j) {
            const PetscReal stiffness = scale[j] * scale[j];
            const PetscReal miss = c[j] - lower[j];
            BarrierTerm term;
            if (lower[j] != upper[j]) {
                term = tally.between(c[j], lower[j], upper[j], [&](PetscReal s) {
                    return anchor_ ? yielding_logarithm(s, mu, stiffness) : mu * barrier_at(s);
                });
            } else if (anchor_) {
                tally.walls += stiffness * miss * miss / 2;
                term = {0, stiffness * miss, stiffness};
            } else {
                tally.violation = std::max(tally.violation, scale[j] * std::abs(miss));
                term.curvature = pinned;
            }
            slope[j] = term.slope;
            curvature[j] = term.curvature;
        }
    });
}

bool BarrierProblem::weigh(Site& site, PetscReal mu) {
    Tally tally;
    weigh_bounds(site, mu, tally);
    weigh_rows(site, mu, tally);
    std::array sums{tally.walls, tally.gap, tally.sides};
    std::array maxima{tally.violation, tally.extent, tally.outside ? 1.0 : 0.0};
    model_.team().reduce(sums, maxima);
    model_.team().stop_if_alarmed();
    site.walls = sums[0];
    site.side_gap = anchor_ ? mu : sums[1] / std::max<PetscReal>(sums[2], 1);
    site.violation = maxima[0];
    site.extent = maxima[1];
    return maxima[2] == 0 && !model_.team().rejected();
}

bool BarrierProblem::evaluate(Site& site, PetscReal mu) {
    if (!model_.constraints(site.x, site.c) || !weigh(site, mu)) return false;
    site.objective = 0;
    site.magnitude = std::abs(site.walls);
    if (!has_objective()) {
        check(VecSet(site.gradient, 0));
        return true;
    }
    const std::optional<PetscReal> f = model_.value_and_gradient(site.x, site.gradient);
    if (!f) return false;
    site.objective = *f;
    const Reading x(site.x), g(site.gradient);
    PetscReal terms = 0;
    for (std::size_t i = 0; i < x.size(); ++i) terms += std::abs(g[i] * x[i]);
    site.magnitude += model_.team().sum(terms);
    return true;
}

}  // namespace talweg::internal
