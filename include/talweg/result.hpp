#pragma once

#include <optional>
#include <string>
#include <talweg/owned.hpp>
#include <vector>

namespace talweg {

enum class Method {
    automatic,
    gradient,
    lbfgs,
    newton,
    projected_gradient,
    projected_lbfgs,
    frank_wolfe,
    conditional_newton,
    uzawa,
    augmented_lagrangian,
    barrier,
    interior_point,
};

enum class Status {
    optimal,     ///< the KKT residuals, recomputed at the returned point, meet the tolerance
    acceptable,  ///< the method could go no further, and they meet the acceptable tolerance
    infeasible,
    unbounded,
    iteration_limit,
    time_limit,
    interrupted,  ///< by a signal, or by Options::on_iterate
    stalled,
    evaluation_error,
    linear_solver_failed,
};

enum class LinearSolver { automatic, direct, multigrid, krylov };

/// The spelling of the command line and the report.
std::string to_string(Method method);
std::string to_string(Status status);

/// How far a point is from the KKT conditions. The sign rule is `grad f + J^T y + z = 0`, with a
/// multiplier >= 0 at an upper bound and <= 0 at a lower one.
struct Residuals {
    PetscReal stationarity = 0;     ///< the norm of grad f + J^T y + z
    PetscReal feasibility = 0;      ///< the largest violation of a bound, a row or the set
    PetscReal signs = 0;            ///< the largest multiplier that points at a missing side
    PetscReal complementarity = 0;  ///< the sum of multipliers times distances to their sides

    /// NaN if any of the four is.
    [[nodiscard]] PetscReal largest() const;
};

/// What a solve may start from besides x. Any part may be left out.
struct WarmStart {
    Vec y = nullptr;
    Vec z = nullptr;
    PetscReal barrier_parameter = 0;
};

/// How often the problem's functions were evaluated.
struct Evaluations {
    PetscInt objective = 0;
    PetscInt gradient = 0;
    PetscInt constraints = 0;
    PetscInt jacobian = 0;
    PetscInt hessian = 0;
};

/// The outcome of a solve, the same on every rank. The point itself is left in x.
struct Result {
    Status status = Status::stalled;
    Method method = Method::automatic;  ///< the one that ran
    std::string message{};
    std::vector<std::string> warnings{};

    PetscReal objective = 0;
    Owned<Vec> y{};  ///< multipliers of the constraints; null without constraints
    Owned<Vec> z{};  ///< multipliers of the bounds or the set; null without either
    PetscReal barrier_parameter = 0;
    Residuals residuals{};           ///< in the problem's own units
    Residuals relative_residuals{};  ///< what the tolerance is compared with
    /// For `infeasible`, weights of the rows whose sum cannot hold. For `unbounded`, a ray.
    Owned<Vec> certificate{};

    PetscInt iterations = 0;    ///< counted from the first start, across checkpoints
    PetscInt resumed_from = 0;  ///< the iteration of the checkpoint that was loaded, or 0
    PetscInt linear_iterations = 0;
    PetscInt max_linear_iterations = 0;  ///< in one solve
    Evaluations evaluations{};
    PetscReal seconds = 0;
    PetscReal peak_memory_mb = 0;  ///< of all ranks' processes together
    bool resumable = false;        ///< stopped early, with a checkpoint to resume from
    /// The one that solved the last Newton system; empty if there was none.
    std::optional<LinearSolver> linear_solver{};
    /// Solves with a PDE's K or its transpose, exact or rough. A cycle of Talweg's multigrid is
    /// two.
    PetscInt state_solves = 0;

    [[nodiscard]] bool converged() const {
        return status == Status::optimal || status == Status::acceptable;
    }
    /// For a program: 0 if converged and no output file is lost, 75 if resumable, 1 otherwise.
    [[nodiscard]] int exit_status() const;
    /// Valid while this result lives.
    [[nodiscard]] WarmStart warm_start() const { return {y, z, barrier_parameter}; }
};

}  // namespace talweg
