#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "newton_system/newton_system.hpp"

namespace talweg::internal {

/// A Newton system in the form that a Krylov method works on: one vector of unknowns, and equations
/// weighted so that the Euclidean norm of a residual means something.
class Formulation {
public:
    virtual ~Formulation() = default;

    /// The Krylov method's right-hand side and solution.
    [[nodiscard]] virtual Vec rhs() const = 0;
    [[nodiscard]] virtual Vec solution() const = 0;

    /// Whether every iteration can be expected to gain much, with no help from earlier ones.
    [[nodiscard]] virtual bool quick_to_converge() const { return false; }

    /// Sets rhs(). Returns the share of its norm that an accuracy is relative to.
    virtual PetscReal pose(BlockVector rhs) = 0;
    /// Sets solution().
    virtual void guess(BlockVector guess) = 0;
    virtual void multiply(Vec in, Vec out) = 0;
    virtual void precondition(Vec in, Vec out) = 0;
    /// Lets the unknowns that a barrier term holds absorb their own residuals, which the weights
    /// have hidden from the Krylov method. That hardly moves them.
    virtual void absorb() {}
    /// Turns solution() into the answer to `rhs`.
    virtual void answer(BlockVector rhs, BlockVector solution) = 0;
};

/// Thrown on every rank by a preconditioner that cannot serve this problem, with the reason.
class Unsuitable : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Throws Unsuitable if the set-up of `pc` has failed on any rank.
void require_success(PC pc, Team& team);

/// Calls a function of the user's that solves or prepares to. A failure on any rank ends the run.
void call_users_solver(Team& team, const char* name, const std::function<void()>& function);

/// How to weigh the residuals. An equation with the barrier term D on its diagonal gets the weight
/// `weight * natural / (natural + D)`: near an active side the right-hand side holds that side's
/// multiplier, which never gets small, and must not set the accuracy of the other equations.
struct Measures {
    BlockVector weight;   ///< without a barrier term
    BlockVector natural;  ///< the size from which on a barrier term rules the equation
};

/// A barrier term this many times the natural size holds its unknown.
inline constexpr PetscReal dominance = 3;

/// An approximate inverse of a NewtonMatrix.
class Preconditioner {
public:
    virtual ~Preconditioner() = default;

    /// The matrix outlives the uses that follow.
    virtual void prepare(const NewtonMatrix& matrix) = 0;
    /// Pinned entries of the residual are zero; those of the correction are ignored.
    virtual void apply(BlockVector residual, BlockVector correction) = 0;
    /// Sets both measures for each equation that is not pinned.
    virtual void measure(const NewtonMatrix& matrix, const Measures& measures);
    /// A quicker formulation than the whole system, where the prepared matrix allows one.
    virtual Formulation* shortcut() { return nullptr; }
    /// Moves to a dearer and more robust form, if there is one. Call `prepare` next.
    virtual bool strengthen() { return false; }
    /// Learns that a dearer set-up would pay, from the next `prepare` on.
    virtual void note_slow_solve() {}
    [[nodiscard]] virtual LinearSolver kind() const { return LinearSolver::krylov; }
    [[nodiscard]] virtual std::string description() const = 0;
};

/// What solves with the states' block of a PDE.
enum class StateSolving { users, multigrid, factorization };

/// Algebraic multigrid on H + D, for problems without rows; the diagonal where H has no entries.
std::unique_ptr<Preconditioner> make_hessian_preconditioner(const SystemContext& context);
/// For problems that name their states.
std::unique_ptr<Preconditioner> make_control_preconditioner(const SystemContext& context,
                                                            StateSolving way);
/// The Newton matrix with H cut down to a diagonal, for any problem with rows.
std::unique_ptr<Preconditioner> make_constraint_preconditioner(const SystemContext& context);
/// A PC of the user's, on the unscaled Newton matrix.
std::unique_ptr<Preconditioner> make_user_preconditioner(const SystemContext& context, PC pc);
/// The functions of Options::preconditioner.
std::unique_ptr<Preconditioner> make_user_preconditioner(const SystemContext& context);

}  // namespace talweg::internal
