#pragma once

#include "methods/interior_point/interior_problem.hpp"

namespace talweg::internal::interior {

/// Notices a run that leads nowhere, and ends it.
class Endings {
public:
    explicit Endings(const InteriorProblem& problem) : problem_(problem) {}

    /// Throws Stop (stalled) after many idle steps, or if x diverges.
    void stop_if_hopeless(const Iterate& now) const;
    /// Throws Stop (unbounded) if a step that has gone far proves to be a ray.
    void stop_if_ray(const Iterate& now, Vec step) const;
    /// Far out, rounding errors hide whether the rows can hold. So that question must be settled on
    /// the way there, by restoration.
    [[nodiscard]] bool runs_away(const Iterate& now, const Iterate& next) const;

    /// Counts a step that changes nothing, or that wanders about after an acceptable iterate.
    void note_step(const Iterate& now, const Iterate& next);
    [[nodiscard]] bool idle() const { return idle_steps_ >= 1; }
    /// For a run that starts anew from a better point.
    void forget() { least_error_ = PETSC_MAX_REAL; }
    void archive(Archive& archive);

private:
    const InteriorProblem& problem_;
    PetscReal least_error_ = PETSC_MAX_REAL;
    PetscReal idle_steps_ = 0;
};

}  // namespace talweg::internal::interior
