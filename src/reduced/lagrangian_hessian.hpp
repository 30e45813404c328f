#pragma once

#include <optional>

#include "reduced/description.hpp"

namespace talweg::internal {

/// Products with the Hessian of L = J + adjoint.R: the user's, or those of the user's blocks, or
/// else a difference of L' at a fixed adjoint, which takes assemblies but no solve.
class LagrangianHessian {
public:
    LagrangianHessian(const Description& description, Team& team)
        : description_(description), team_(team) {}

    /// The vectors must keep their values, and the Jacobians must be those of `at`.
    void move_to(StateAndControl at, Vec adjoint);
    /// If it throws, the Jacobians may be those of another point.
    void multiply(StateAndControl direction, StateAndControl product);

private:
    void by_blocks(StateAndControl direction, StateAndControl product);
    void by_differences(StateAndControl direction, StateAndControl product);
    void varying_gradient(StateAndControl at, StateAndControl gradient);

    const Description& description_;
    Team& team_;
    StateAndControl at_;
    Vec adjoint_ = nullptr;
    bool prepared_ = false;  ///< the blocks, or the gradient at at_
    std::optional<OwnedPair> shifted_, base_gradient_;
};

}  // namespace talweg::internal
