#pragma once

#include <vector>

#include "methods/interior_point/filter/merit.hpp"

namespace talweg::internal::interior {

/// The acceptance rules of Wächter and Biegler (2006).
class Filter {
public:
    /// Sets what counts as a small and as a forbidden violation.
    void calibrate(PetscReal first_violation);
    /// Whether a violation is no worse than the first one, or than 1.
    [[nodiscard]] bool is_modest(PetscReal violation) const {
        return violation * parameter::filter::small_violation <= small_violation_;
    }
    void clear() { entries_.clear(); }
    /// Forbids the points that are no better than this one in either measure.
    void add(Merit merit);
    [[nodiscard]] bool allows(Merit trial) const;

    /// Whether to accept `trial`, a step of `length` along a direction in which phi has this
    /// `slope`. Where the step was accepted for its violation, `now` joins the filter.
    bool accept(Merit now, Merit trial, PetscReal slope, PetscReal length);
    /// No shorter step than this could be accepted.
    [[nodiscard]] PetscReal shortest_step(Merit now, PetscReal slope) const;

    void archive(Archive& archive);

private:
    std::vector<PetscReal> entries_;  ///< violation and barrier in turn
    PetscReal small_violation_ = 0;
    PetscReal forbidden_violation_ = 0;
};

}  // namespace talweg::internal::interior
