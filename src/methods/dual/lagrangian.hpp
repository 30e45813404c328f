#pragma once

#include <algorithm>

#include "methods/nested_solve.hpp"
#include "model/model.hpp"

namespace talweg::internal {

/// y + t (c - side), for the side that the result points at; 0 if there is none. That is the
/// projected step of dual ascent: it is free for an equality, and clipped at 0 for an inequality.
inline PetscReal ascended(PetscReal y, PetscReal t, PetscReal c, PetscReal lower, PetscReal upper) {
    return (is_bound(upper) ? std::max<PetscReal>(y + t * (c - upper), 0) : 0) +
           (is_bound(lower) ? std::min<PetscReal>(y + t * (c - lower), 0) : 0);
}

/// L(x, y) = f(x) + y.(c(x) - side) as a problem in x, over the model's bounds or set.
///
/// With penalties rho it is the augmented Lagrangian, whose gradient is that of L at the
/// multipliers ascended(y, rho, c(x)). It then asks the model for first derivatives only.
class Lagrangian {
public:
    /// `penalties` has an entry for each row, or is null. Its values may change between calls.
    Lagrangian(Model& model, Options inner, MakeInnerSolver make, Vec penalties = nullptr);
    Lagrangian(const Lagrangian&) = delete;
    Lagrangian& operator=(const Lagrangian&) = delete;

    /// Those of the inner solver.
    [[nodiscard]] Options& options() { return solver_->options(); }
    /// Moves x from where it is to a minimizer. The result's objective is the least value.
    Result minimize(Vec y, Vec x);

private:
    [[nodiscard]] std::unique_ptr<InnerSolver> make_solver(Options inner, MakeInnerSolver make);
    PetscReal value_and_gradient(Vec x, Vec gradient);
    void update_hessian(Vec x, PetscReal weight);
    /// Sets the multipliers of the gradient from c, and returns what the rows add to f.
    PetscReal weigh_rows();

    Model& model_;
    Owned<Vec> penalties_;
    Owned<Vec> y_, c_, weights_;
    /// b + J^T y, where f is a quadratic and the rows are linear, so that L is a quadratic too.
    Owned<Vec> linear_;
    StopRelay relay_;
    std::unique_ptr<InnerSolver> solver_;
};

}  // namespace talweg::internal
