#pragma once

#include "line_search/step_length.hpp"
#include "methods/algorithm.hpp"

namespace talweg::internal {

/// Tells when a descent leads nowhere: it runs off downhill, its steps diverge, or it has stalled.
class Watchdog {
public:
    /// `patience` is how many iterations without any progress a method may need early in a run.
    Watchdog(Path& path, const StepLength& steps, PetscInt patience);

    /// Takes note of path.here(), which `trial` led to; iteration 0 is the start.
    void note(PetscInt iteration, const Trial& trial, PetscReal stationarity);
    /// Replaces the latest stationarity, which was too low.
    void correct(PetscReal stationarity) { best_.stationarity = stationarity_ = stationarity; }
    /// Throws Stop if the run should not go on from there. It aims the path, along `work`.
    void review(PetscInt iteration, Vec work);
    /// Throws the Stop for a search that found no step.
    [[noreturn]] void give_up(Vec work);

    void archive(Archive& archive);

private:
    /// An earlier iterate.
    struct Mark {
        PetscReal f = 0;
        PetscReal stationarity = 0;
    };

    [[nodiscard]] bool is_far_out() const;
    void try_drift_as_ray(Vec work) const;
    void check_for_divergence() const;

    Path& path_;
    const StepLength& steps_;
    PetscInt patience_;

    Mark start_, best_, anchor_;
    Owned<Vec> anchor_x_;
    PetscReal start_x_size_ = 0;
    PetscReal f_ = 0;
    PetscReal stationarity_ = 0;
    PetscReal jitter_ = 0;  ///< how far recent values of f were from what the slopes said
    PetscInt last_progress_ = 0;
    PetscInt idle_ = 0;
    PetscInt rises_ = 0;  ///< of f, in a row
    bool leaping_ = false;
};

}  // namespace talweg::internal
