#pragma once

#include "methods/interior_point/interior_problem.hpp"
#include "newton_system/inertia_correction.hpp"

namespace talweg::internal::interior {

/// What stands for the Hessian in a Newton matrix.
struct Curvature {
    Mat matrix = nullptr;
    Mat entries = nullptr;
    bool convex = true;
};

/// What a step is to achieve: to remove `stationarity` and `defects`, and to bring each side's
/// product of gap and multiplier to its target.
struct Aim {
    Vec stationarity;
    const Defects& defects;
    const Reals& targets;
};

/// As targets, these make the sides act as plain springs.
Reals products_of(const PrimalDual& at);

/// Newton's method for the primal-dual equations. It eliminates gaps and multipliers, hands the
/// rest to a NewtonSystem, and recovers them. Each call takes the point of the last `prepare`.
class NewtonStep {
public:
    NewtonStep(const InteriorProblem& problem, NewtonSystem& system);

    Inertia prepare(const PrimalDual& at, const Curvature& curvature, Shifts shifts);

    /// An iterative solver starts from the `guess`, if there is one.
    [[nodiscard]] Direction solve(const PrimalDual& at, const Aim& aim, Accuracy accuracy,
                                  Direction guess = {}) const;
    /// The step to the point of the central path at mu.
    [[nodiscard]] Direction toward(const Iterate& now, PetscReal mu, const Accuracy& accuracy,
                                   Direction guess = {}) const;

    /// dx.(H + D)dx, with the inequality rows' share in D, and dx.dx, both of the scaled problem.
    [[nodiscard]] std::pair<PetscReal, PetscReal> curvature_along(const PrimalDual& at,
                                                                  const PrimalDual& step,
                                                                  const Defects& defects) const;

    /// What to ask of an iterative system at this iterate.
    [[nodiscard]] Accuracy krylov_accuracy(const Iterate& now, bool rough) const;
    [[nodiscard]] bool iterative() const { return system.iterative(); }

    const InteriorProblem& problem;
    NewtonSystem& system;

private:
    Mat hessian_ = nullptr;
    Owned<Vec> primal_diagonal_, dual_diagonal_, primal_rhs_, dual_rhs_;
    Reals row_compliance_;  ///< 1 / sum of multiplier / gap over a row's sides
};

/// The longest steps, up to 2, that keep gaps and multipliers nonnegative.
StepLengths reach_of(const PrimalDual& at, const PrimalDual& step, Team& team);

}  // namespace talweg::internal::interior
