#pragma once

#include "methods/interior_point/primal_dual.hpp"

namespace talweg::internal {

/// Additions to the two diagonals of the Newton matrix, in the units of the scaled problem.
struct Shifts {
    PetscReal primal = 0;
    PetscReal dual = 0;
};

/// What stands for the Hessian in a Newton matrix.
struct Curvature {
    Mat matrix = nullptr;
    Mat entries = nullptr;
    bool convex = true;
};

inline bool usable(SolveQuality quality) { return quality <= SolveQuality::inaccurate; }

/// Newton's method for the primal-dual equations. It eliminates gaps and multipliers, hands the
/// rest to a NewtonSystem, and recovers them.
class NewtonStep {
public:
    NewtonStep(const InteriorState& state, NewtonSystem& system);

    Inertia prepare(const Curvature& curvature, Shifts shifts);

    /// The step that removes `stationarity` and `defects`, and brings each side's product of gap
    /// and multiplier to its entry of `targets`.
    SolveQuality solve(Vec stationarity, const Defects& defects, const Accuracy& accuracy,
                       PrimalDual& step);

    /// dx.(H + D)dx, with the inequality rows' share in D, and dx.dx, both of the scaled problem.
    std::pair<PetscReal, PetscReal> curvature_along(const PrimalDual& step, const Defects& defects);

    /// What to ask of an iterative system at this iterate.
    [[nodiscard]] Accuracy krylov_accuracy(bool rough, PetscReal tolerance) const;

    /// Sets all targets to mu.
    void aim_at(PetscReal mu);
    /// Sets them to what the products are, so that the sides act as plain springs.
    void aim_at_present_products();
    /// Sets them to mu less the products of the predictor's changes, which Newton's method omits.
    void aim_at(PetscReal mu, const PrimalDual& predictor, PetscReal weight);

    [[nodiscard]] NewtonSystem& system() const { return system_; }

    Reals targets;

private:
    const InteriorState& state_;
    NewtonSystem& system_;
    Mat hessian_ = nullptr;
    Owned<Vec> primal_diagonal_, dual_diagonal_, primal_rhs_, dual_rhs_;
    Reals row_compliance_;  ///< 1 / sum of multiplier / gap over a row's sides
};

}  // namespace talweg::internal
