#pragma once

#include <limits>
#include <memory>
#include <string>
#include <talweg/options.hpp>
#include <vector>

#include "model/model.hpp"
#include "model/scaling.hpp"
#include "petsc/krylov.hpp"

namespace talweg::internal {

/// A diagonal entry that takes its unknown out of the system: that entry of the solution is zero,
/// and its equation is ignored. For fixed variables and for rows without sides.
inline constexpr PetscReal pinned = std::numeric_limits<PetscReal>::infinity();

/// The matrix of a Newton step, in the user's units:
///
///     [ H + diag(primal_diagonal)    J^T                  ]
///     [ J                            -diag(dual_diagonal) ]
///
/// Both diagonals are >= 0; the dual one is zero or tiny on equality rows. Without rows, the
/// Jacobian and the dual diagonal are null. A null Hessian is zero.
struct NewtonMatrix {
    Mat hessian = nullptr;
    Mat hessian_entries = nullptr;  ///< H itself, an approximation with entries, or null
    Mat jacobian = nullptr;
    Mat jacobian_entries = nullptr;  ///< likewise
    Vec primal_diagonal = nullptr;
    Vec dual_diagonal = nullptr;
    const Scaling* scaling = nullptr;  ///< weights for norms and for regularization
    /// H is known to be positive semidefinite, so nobody needs the inertia.
    bool convex = false;
    /// The primal diagonal may hold barrier terms, and not only a shift and pins.
    bool has_barrier = true;
};

enum class Inertia {
    correct,             ///< n positive and m negative eigenvalues: the step descends
    negative_curvature,  ///< add to the primal diagonal
    singular,            ///< add to both diagonals
    unknown,             ///< an iterative solver cannot tell: test the step's curvature
};

/// How well to solve. A direct solver may do better than it is asked.
struct Accuracy {
    /// The residual that an iterative solver may leave, relative to the right-hand side.
    PetscReal relative = 1e-8;
    /// The solution vectors hold a guess to start from.
    bool has_guess = false;
    /// The answer only steers a heuristic (Mehrotra's predictor), so no effort is owed to mend it.
    bool rough = false;
    /// Errors of earlier solves have held the method up: spare no cost to avoid them.
    bool insist = false;
    /// The method can do without the answer, so a failure is no reason to turn to a dearer solver.
    bool dispensable = false;
};

enum class SolveQuality {
    accurate,            ///< as asked
    inaccurate,          ///< the best that could be had; it may still serve as a step
    negative_curvature,  ///< found on the way: add to the primal diagonal and try again
    failed,              ///< no usable answer; failure() says why
};

inline bool has_step(SolveQuality quality) { return quality <= SolveQuality::inaccurate; }

/// Solves Newton systems for a method that does not know how. It outlives a solve, and keeps its
/// analysis or hierarchy while the patterns of the matrices stay.
class NewtonSystem {
public:
    virtual ~NewtonSystem() = default;

    /// Factorizes or sets up. The matrix's parts must stay unchanged until the last solve with it.
    virtual Inertia prepare(const NewtonMatrix& matrix) = 0;
    /// Counts its iterations in the LinearWork. Throws Stop at the team's alarm.
    virtual SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) = 0;

    /// Whether one more solve costs about as much as `prepare`, or more.
    [[nodiscard]] virtual bool iterative() const = 0;
    /// How many more solves are worth spending to save an iteration.
    [[nodiscard]] virtual int spare_solves() const { return 0; }
    /// What it has learnt about the problem (that it must pivot, say), for a checkpoint. `recall`
    /// accepts a shorter list.
    [[nodiscard]] virtual std::vector<PetscReal> lessons() const { return {}; }
    virtual void recall(const std::vector<PetscReal>& /*lessons*/) {}
    /// Whether it keeps something of the first Jacobian that it sees, which then shapes its
    /// answers.
    [[nodiscard]] virtual bool remembers_first_jacobian() const { return false; }
    /// A few words for the log, such as "sparse LDL^T (MUMPS)".
    [[nodiscard]] virtual std::string description() const = 0;
    [[nodiscard]] virtual std::string failure() const = 0;
};

/// What a NewtonSystem is built from. All of it outlives the system.
struct SystemContext {
    Model& model;
    const Options& options;
    LinearWork& work;
    std::vector<std::string>& warnings;  ///< add on every rank alike
};

/// The system that options.linear_solver names, or the one that suits the problem.
std::unique_ptr<NewtonSystem> make_newton_system(const SystemContext& context);

/// Sparse LDL^T of the matrices' entries, refined by FGMRES against the operators themselves.
std::unique_ptr<NewtonSystem> make_direct_system(const SystemContext& context);

}  // namespace talweg::internal
