#pragma once

#include <talweg/options.hpp>

#include "model/model.hpp"
#include "model/scaling.hpp"

namespace talweg::internal {

/// The first two derivatives of a sum with one term for each entry of x, or of c. An infinite
/// curvature marks a fixed variable or an equality.
struct TermDerivatives {
    Owned<Vec> slope, curvature;
};

/// A point, with what the barrier method knows about it.
struct Site {
    explicit Site(const Model& model);

    Owned<Vec> x, gradient, c;
    PetscReal objective = 0;

    TermDerivatives bounds, rows;
    PetscReal walls = 0;      ///< the sum of the terms of both: mu B
    PetscReal side_gap = 0;   ///< the mean of multiplier times distance: mu, for the logarithm
    PetscReal violation = 0;  ///< the largest of an equality, scaled
    PetscReal extent = 0;     ///< the largest entry of x, scaled
    PetscReal magnitude = 0;  ///< of the terms of f + mu B that change with x
};

/// Minimize f(x) + mu B(x) subject to the equalities, or phase I's stand-in for that.
///
/// Phase I drops f and lets each row give way at a quadratic cost, so that it is defined outside
/// the rows too. As mu falls, its minimizer either enters the interior or tends to the point of
/// least violation. A pull toward its start, of strength mu, keeps that minimizer finite.
class BarrierProblem {
public:
    /// `anchor` is the start of phase I, or null for phase II.
    BarrierProblem(Model& model, const Options& options, const Scaling& scaling, Vec anchor);

    [[nodiscard]] bool has_objective() const { return !anchor_; }
    /// Whether x may not cross the rows' sides.
    [[nodiscard]] bool has_hard_rows() const { return !anchor_; }

    /// Fills a site from its x. False outside the domain; f is evaluated only inside.
    [[nodiscard]] bool evaluate(Site& site, PetscReal mu);
    /// Changes the mu of a site that was evaluated.
    [[nodiscard]] bool weigh(Site& site, PetscReal mu);

    /// The multiplier of a side at the distance 1, for mu = 1.
    [[nodiscard]] PetscReal unit_multiplier();

private:
    struct Tally;
    [[nodiscard]] BarrierTerm barrier_at(PetscReal distance) const;
    void weigh_bounds(Site& site, PetscReal mu, Tally& tally) const;
    void weigh_rows(Site& site, PetscReal mu, Tally& tally) const;

    Model& model_;
    const Options& options_;
    const Scaling& scaling_;
    Owned<Vec> anchor_;
    PetscReal leash_ = 1;  ///< the scaled distance from the anchor that costs as much as a side
};

}  // namespace talweg::internal
