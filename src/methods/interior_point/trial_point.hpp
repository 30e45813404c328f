#pragma once

#include "methods/interior_point/derivatives.hpp"
#include "methods/interior_point/filter.hpp"

namespace talweg::internal {

/// A candidate for the next iterate. Nothing of the state changes until `commit` succeeds.
class TrialPoint {
public:
    TrialPoint(InteriorState& state, Derivatives& derivatives);

    /// Moves x and the gaps along the step, and evaluates f and c. False if the point is rejected.
    [[nodiscard]] bool place(const PrimalDual& step, PetscReal length);
    /// Of the trial point, after widening each row's gap to the distance that the row really has
    /// from its side, which can only improve both measures. Sets `defects`.
    Merit merit(PetscReal mu);
    /// Of the current iterate.
    [[nodiscard]] Merit current_merit(PetscReal mu) const;
    /// Moves the multipliers along the step, keeping each within a wide band around mu / gap.
    void move_multipliers(const PrimalDual& step, StepLengths lengths, PetscReal mu);

    /// Evaluates the derivatives of `weight f + y.c`, and makes the trial point the iterate. False,
    /// with nothing changed, if they are rejected.
    [[nodiscard]] bool commit(PetscReal weight = 1);
    /// Takes back the latest commit.
    void roll_back();
    /// After a commit: whether it changed f or the violation by more than rounding errors.
    [[nodiscard]] bool differs_from_iterate() const;

    /// Whether a callback has rejected a point since the last commit.
    [[nodiscard]] bool blocked() const { return blocked_; }

    PrimalDual point;
    Owned<Vec> c;
    Defects defects;

private:
    [[nodiscard]] Merit merit_of(PetscReal objective, const Reals& gaps, const Defects& misses,
                                 PetscReal mu) const;
    void exchange();

    InteriorState& state_;
    Derivatives& derivatives_;
    PetscReal objective_ = 0;
    Owned<Vec> gradient_;
    bool gradient_comes_with_value_;
    bool blocked_ = false;
};

}  // namespace talweg::internal
