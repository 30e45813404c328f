#pragma once

#include "reduced/lagrangian_hessian.hpp"
#include "reduced/state_solver.hpp"

namespace talweg::internal {

/// j(u) = J(y(u), u) with R(y(u), u) = 0, and its derivatives by the adjoint method.
class ReducedObjective {
public:
    ReducedObjective(const Description& description, Team& team);

    Vec state(Vec control);
    PetscReal value(Vec control);
    void gradient(Vec control, Vec gradient);
    PetscReal value_and_gradient(Vec control, Vec gradient);

    /// Whether the description has what hessian_product needs.
    [[nodiscard]] bool has_hessian() const;
    void move_hessian(Vec control);
    void hessian_product(Vec direction, Vec product);

private:
    /// How far the work at the solver's point has come.
    enum class Stage { nothing, value, adjoint };

    [[nodiscard]] bool is_at(Vec control, Stage stage) const;
    PetscReal objective_value();
    void solve_adjoint();

    const Description& description_;
    Team& team_;
    StateSolver solver_;
    Stage stage_ = Stage::nothing;
    Owned<Vec> adjoint_, hessian_control_, state_work_, state_change_;
    OwnedPair partial_, curvature_;
    LagrangianHessian lagrangian_;
};

}  // namespace talweg::internal
