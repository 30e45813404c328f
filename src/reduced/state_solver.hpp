#pragma once

#include <talweg/owned.hpp>
#include <talweg/reduced.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Calls user code, and makes its exception one of every rank. Otherwise the other ranks would
/// wait in the solve that follows.
template <class Function>
void call_together(Team& team, const char* callback, Function&& function) {
    team.guard(callback, function);
    team.reduce({});
    if (team.rejected()) throw PointRejected(team.rejection());
}

/// The three solves with a state equation, by the user's functions or by SNES and KSP. Each throws
/// PointRejected on every rank where it fails.
class StateSolver {
public:
    StateSolver(const StateProblem& description, Team& team);
    StateSolver(const StateSolver&) = delete;
    StateSolver& operator=(const StateSolver&) = delete;

    /// Moves point() to this control and its state. A failure leaves the last good state there, as
    /// the next guess.
    void solve(Vec control);
    [[nodiscard]] StateAndControl point() const { return {state_, control_}; }

    void update_jacobians(StateAndControl at);
    /// Both need the Jacobians of point().
    void solve_adjoint(Vec rhs, Vec solution);
    void solve_linearized(Vec rhs, Vec solution);

private:
    using LinearSolve = PetscErrorCode (*)(KSP, Vec, Vec);

    void update(const char* name, const PartialJacobian& jacobian, StateAndControl at);
    void solve_by_snes();
    void solve_by_ksp(const char* name, LinearSolve solve, Vec rhs, Vec solution);
    SNES snes();
    KSP ksp();
    static PetscErrorCode residual_for_snes(SNES, Vec state, Vec residual, void* self);
    static PetscErrorCode jacobian_for_snes(SNES, Vec state, Mat, Mat, void* self);

    const StateEquation& equation_;
    Team& team_;
    Owned<Vec> state_, control_, trial_;
    Owned<SNES> snes_;
    std::string rejection_;
    bool preconditioner_fits_ = false;
};

}  // namespace talweg::internal
