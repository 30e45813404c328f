#pragma once

#include <optional>

#include "newton_system/control/block_inverse.hpp"
#include "petsc/matrices.hpp"
#include "reduced/description.hpp"

namespace talweg::internal {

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

    /// Brings the Jacobians to point(), which the two solves below need.
    void linearize();
    void solve_adjoint(Vec rhs, Vec solution);
    void solve_linearized(Vec rhs, Vec solution);

    /// That of the SNES.
    KSP ksp();

private:
    using LinearSolve = PetscErrorCode (*)(KSP, Vec, Vec);

    void solve_by_snes();
    void solve_by_ksp(const char* name, LinearSolve solve, Vec rhs, Vec solution);
    SNES snes();
    void choose_preconditioner(KSP ksp, Mat entries);
    PC pc_for_copy_of(Mat entries);
    void apply_users_solver(Vec rhs, Vec solution);
    static PetscErrorCode residual_for_snes(SNES, Vec state, Vec residual, void* self);
    static PetscErrorCode jacobian_for_snes(SNES, Vec state, Mat, Mat, void* self);

    const StateEquation& equation_;
    Team& team_;
    Owned<Vec> state_, control_, trial_;
    Owned<SNES> snes_;
    std::string rejection_;
    bool preconditioner_fits_ = false;
    std::optional<bool> symmetric_;  ///< the state's Jacobian at point(), once that was asked
    std::optional<BlockInverse> users_solver_;
    Owned<PC> pc_of_copy_;
    MatrixWatch watch_;  ///< of the matrix that either was set up for
    bool transposing_ = false;
};

}  // namespace talweg::internal
