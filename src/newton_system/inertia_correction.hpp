#pragma once

#include <functional>

#include "model/archive.hpp"
#include "newton_system/newton_system.hpp"

namespace talweg::internal {

/// Additions to the two diagonals of the Newton matrix, in the units of the scaled problem.
struct Shifts {
    PetscReal primal = 0;
    PetscReal dual = 0;
};

/// Shifts the Newton matrix until its step descends: algorithm IC of Wächter and Biegler (2006).
class InertiaCorrection {
public:
    InertiaCorrection(const NewtonSystem& system, const Traits& traits)
        : system_(system), has_equalities_(traits.equalities > 0) {}

    /// Calls `prepare` with shifts of at least `least`, and `solve` where the inertia is not wrong,
    /// until that has given a step. False if no shift helps.
    [[nodiscard]] bool find(Shifts least, const std::function<Inertia(Shifts)>& prepare,
                            const std::function<SolveQuality(Inertia)>& solve);

    /// The primal shift of the latest step.
    [[nodiscard]] PetscReal shift() const { return shift_; }
    /// The next shifts are sought afresh, and not from those that were needed before.
    void forget();
    void archive(Archive& archive, const std::string& prefix = "");

private:
    [[nodiscard]] PetscReal next_shift(PetscReal shift) const;

    const NewtonSystem& system_;
    bool has_equalities_;
    PetscReal shift_ = 0;
    PetscReal last_needed_ = 0;
    int singular_steps_ = 0;
};

}  // namespace talweg::internal
