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

    /// The state of the latest solve if that was for this control. The equation's data must not
    /// have changed since, or else call forget().
    Vec kept_state(Vec control);
    void forget() { stage_ = Stage::nothing; }
    /// Products with dy/du at a control, and with its transpose.
    void push_forward(Vec control, Vec direction, Vec state_change);
    void pull_back(Vec control, Vec state_force, Vec force);

    /// Whether the description has what hessian_product needs.
    [[nodiscard]] bool has_hessian() const;
    void move_hessian(Vec control);
    void hessian_product(Vec direction, Vec product);

private:
    /// How far the work at the solver's point has come.
    enum class Stage { nothing, state, adjoint };

    [[nodiscard]] bool is_at(Vec control, Stage stage) const;
    PetscReal objective_value();
    void solve_adjoint();
    void keep_adjoint(Vec control);

    const Description& description_;
    Team& team_;
    StateSolver solver_;
    Stage stage_ = Stage::nothing;
    Owned<Vec> adjoint_, hessian_control_, state_work_, state_change_;
    OwnedPair partial_, curvature_;
    LagrangianHessian lagrangian_;
};

}  // namespace talweg::internal
