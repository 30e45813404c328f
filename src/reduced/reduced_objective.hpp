#pragma once

#include "reduced/state_solver.hpp"

namespace talweg::internal {

/// Owns one vector of each layout.
struct OwnedPair {
    explicit OwnedPair(const StateProblem& layouts);
    operator StateAndControl() const { return {state, control}; }

    Owned<Vec> state, control;
};

/// j(u) = J(y(u), u) with R(y(u), u) = 0, and its derivatives by the adjoint method.
class ReducedObjective {
public:
    ReducedObjective(const StateProblem& description, Team& team);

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
    void objective_gradient(StateAndControl at, StateAndControl gradient);
    void solve_adjoint();
    void lagrangian_product(StateAndControl direction, StateAndControl product);
    void varying_gradient(StateAndControl at, StateAndControl gradient);

    const StateProblem& description_;
    Team& team_;
    StateSolver solver_;
    Stage stage_ = Stage::nothing;
    Owned<Vec> adjoint_, hessian_control_, state_work_, state_change_;
    OwnedPair partial_, shifted_, curvature_, base_gradient_;
    bool has_base_gradient_ = false;
};

}  // namespace talweg::internal
