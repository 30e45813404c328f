#pragma once

#include "methods/interior_point/primal_dual.hpp"

namespace talweg::internal {

/// Chooses the barrier parameter (Nocedal, Wächter and Waltz, 2009). It is free, taken from each
/// predictor, as long as the KKT error keeps falling. When that stops, it is held until the barrier
/// problem is solved, or has resisted for 30 steps.
class BarrierUpdate {
public:
    BarrierUpdate(const InteriorState& state, const Options& options)
        : state_(state), options_(options) {}

    /// Starts afresh from the current iterate.
    void start();
    /// Decides, from the current iterate, whether mu is free in the next step.
    void review();
    /// Takes the predictor's suggestion, within limits that are tighter where the latest step was
    /// `nonconvex`: a predictor on a shifted Hessian knows little.
    void follow(PetscReal suggestion, bool nonconvex);
    /// Holds mu near the present complementarity.
    void hold();

    [[nodiscard]] bool free() const { return free_; }
    [[nodiscard]] PetscReal mu() const { return mu_; }
    void archive(Archive& archive);

private:
    [[nodiscard]] PetscReal floor() const;
    [[nodiscard]] bool barrier_problem_solved() const;

    const InteriorState& state_;
    const Options& options_;
    bool free_ = true;
    int held_steps_ = 0;
    PetscReal mu_ = 0;
    PetscReal ceiling_ = 0;
    PetscReal mu_per_infeasibility_ = 0;
    Reals recent_errors_;
};

}  // namespace talweg::internal
