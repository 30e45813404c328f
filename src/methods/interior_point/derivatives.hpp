#pragma once

#include <optional>

#include "methods/interior_point/limited_memory.hpp"
#include "methods/interior_point/newton_step.hpp"

namespace talweg::internal {

/// Keeps the model's Jacobian and Hessian, or a quasi-Newton matrix, at the current iterate.
class Derivatives {
public:
    explicit Derivatives(const Context& context);

    /// The system to solve with: the context's, or one that adds the quasi-Newton terms to it.
    [[nodiscard]] NewtonSystem& system();
    /// Of the Lagrangian, or with `of_rows_only` of y.c alone.
    [[nodiscard]] Curvature curvature(bool of_rows_only = false);

    /// Evaluates the Jacobian and the Hessian of `weight f + y.c`. False if the point is rejected.
    [[nodiscard]] bool move_to(Vec x, PetscReal weight, Vec y);
    /// The same for a point that was accepted before.
    void return_to(Vec x, PetscReal weight, Vec y);

    /// Quasi-Newton updates compare the Lagrangian's gradient at two points, with the newer y.
    /// Call the first before move_to, and the second once the move is final.
    void before_move(Vec x, Vec gradient, Vec new_y);
    void after_move(Vec x, Vec gradient, Vec y);
    void restart(const Scaling& scaling);
    void archive(Archive& archive, const Scaling& scaling);

private:
    void add_lagrangian_gradient(Vec gradient, Vec y);

    const Context& context_;
    Model& model_;
    std::optional<LimitedMemory> quasi_newton_;
    Owned<Vec> move_, change_;
};

}  // namespace talweg::internal
