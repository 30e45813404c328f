#pragma once

#include "methods/interior_point/interior_problem.hpp"

namespace talweg::internal::interior {

/// Chooses the barrier parameter (Nocedal, Wächter and Waltz, 2009). It is free, taken from each
/// predictor, as long as the KKT error keeps falling. When that stops, it is held until the barrier
/// problem is solved. Where the sides jam the steps, it is raised.
class BarrierUpdate {
public:
    explicit BarrierUpdate(const InteriorProblem& problem) : problem_(problem) {}

    /// Starts afresh.
    void start(const Iterate& now);
    /// Decides whether mu is free in the next step. The last one had this length.
    void review(const Iterate& now, PetscReal length);
    /// Takes the predictor's suggestion, within limits that are tighter where the latest step was
    /// `shifted`: a predictor on a shifted Hessian knows little.
    void follow(const Iterate& now, PetscReal suggestion, bool shifted);
    /// Holds mu near the present complementarity.
    void hold(const Iterate& now);
    /// Learns how far the sides let a step go.
    void note_reach(PetscReal reach);

    [[nodiscard]] bool free() const { return free_ && problem_.sides.total() > 0; }
    [[nodiscard]] PetscReal mu() const { return mu_; }
    void archive(Archive& archive);

private:
    /// Between the floor and the ceiling.
    [[nodiscard]] PetscReal limited(const Iterate& now, PetscReal mu) const;
    [[nodiscard]] PetscReal usual() const;
    [[nodiscard]] bool barrier_problem_solved(const Iterate& now) const;

    const InteriorProblem& problem_;
    bool free_ = true;
    int held_steps_ = 0;
    int jammed_steps_ = 0;
    PetscReal mu_ = 0;
    PetscReal ceiling_ = 0;
    PetscReal mu_per_infeasibility_ = 0;
    Reals recent_errors_;
};

}  // namespace talweg::internal::interior
