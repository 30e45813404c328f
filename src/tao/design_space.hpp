#pragma once

#include <talweg/reduced.hpp>

#include "reduced/reduced_objective.hpp"

namespace talweg::tao {

/// The reduced space for the length of one solve. Unlike a ReducedSpace, it keeps the state and
/// the gradient of the latest design, so that TAO's monitors cost no solves. And it takes bounds
/// on the states, as constraints on y(u).
class DesignSpace {
public:
    explicit DesignSpace(const StateProblem& description);
    DesignSpace(const DesignSpace&) = delete;
    DesignSpace& operator=(const DesignSpace&) = delete;

    /// It has no Hessian, since a product by differences would cost more than a gradient.
    [[nodiscard]] Problem problem();
    Vec state(Vec design) { return objective_.kept_state(design); }
    /// After the user's data have changed.
    void forget_values();

private:
    void gradient(Vec design, Vec gradient);

    Owned<Vec> lowest_state_, highest_state_;
    internal::Description description_;
    internal::Team team_;
    internal::ReducedObjective objective_;
    Owned<Vec> gradient_, gradient_at_;
    Owned<Mat> sensitivity_;  ///< dy/du
    Owned<Vec> sensitivity_at_;
};

}  // namespace talweg::tao
