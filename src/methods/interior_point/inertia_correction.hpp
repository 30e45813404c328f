#pragma once

#include <functional>

#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal {

/// Shifts the Newton matrix until its step descends (Wächter and Biegler, 2006). Where the solver
/// gives no inertia, the curvature along the step decides (Chiang and Zavala, 2016).
class InertiaCorrection {
public:
    InertiaCorrection(const InteriorState& state, NewtonStep& newton)
        : state_(state), newton_(newton) {}

    /// Prepares the system with shifts of at least `least`, and calls `solve`, which fills `step`,
    /// until that has succeeded. False if no shift helps.
    [[nodiscard]] bool find_step(const Curvature& curvature, Shifts least, const PrimalDual& step,
                                 const std::function<SolveQuality()>& solve);

    /// The primal shift of the latest step.
    [[nodiscard]] PetscReal shift() const { return shift_; }
    void archive(Archive& archive, const std::string& prefix = "");

private:
    [[nodiscard]] bool curves_upward(const PrimalDual& step);
    [[nodiscard]] PetscReal next_shift(PetscReal shift) const;

    const InteriorState& state_;
    NewtonStep& newton_;
    PetscReal shift_ = 0;
    PetscReal last_needed_ = 0;
    int singular_steps_ = 0;
};

}  // namespace talweg::internal
