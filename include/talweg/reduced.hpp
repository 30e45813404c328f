#pragma once

#include <petscsnes.h>

#include <functional>
#include <memory>
#include <string>
#include <talweg/callback.hpp>
#include <talweg/options.hpp>
#include <talweg/problem.hpp>

// minimize J(state, control), where R(state, control) = 0 fixes the state: over the control alone
// in a ReducedSpace, or over both in a FullSpace.
//
// Every callback is collective, and may throw PointRejected. Residuals and adjoints are laid out as
// the state.

namespace talweg {

struct StateAndControl {
    Vec state = nullptr;
    Vec control = nullptr;
};

/// A partial derivative of R.
struct PartialJacobian {
    Mat matrix = nullptr;
    /// Fills `matrix`, and `preconditioner` if there is one. Leave it out for a constant matrix.
    Callback<StateAndControl /*at*/, Mat /*matrix*/> update{};
    /// An assembled approximation of a matrix-free `matrix`.
    Mat preconditioner = nullptr;
};

/// Give `control_jacobian`. With `residual` and `state_jacobian` the library makes all three
/// solves; give any of them to use your own instead. A FullSpace needs all three parts of R, and
/// never calls `solve`.
struct StateEquation {
    Callback<StateAndControl /*at*/, Vec /*residual*/> residual{};
    PartialJacobian state_jacobian{};
    PartialJacobian control_jacobian{};

    /// Solves R = 0 for `at.state`, which holds the latest solution as a guess.
    Callback<StateAndControl /*at*/> solve{};
    /// Solves (dR/dstate)^T solution = rhs, at the point of the latest `solve`.
    Callback<StateAndControl /*at*/, Vec /*rhs*/, Vec /*solution*/> solve_adjoint{};
    /// The same without the transpose. Only Hessian products use it.
    Callback<StateAndControl /*at*/, Vec /*rhs*/, Vec /*solution*/> solve_linearized{};

    /// Sees the library's SNES before its flags are read. Its KSP also makes the linear solves.
    Callback<SNES> configure_snes{};
    /// What the flags of that SNES start with.
    std::string prefix = "talweg_state_";
    /// What solves with `state_jacobian`, exactly or roughly. The library iterates on it.
    BlockSolver solver{};
};

/// J and its two partial gradients.
struct StateObjective {
    std::function<PetscReal(StateAndControl at)> value{};
    Callback<StateAndControl /*at*/, StateAndControl /*gradient*/> gradient{};
};

/// The blocks of the Hessian of `weight J + adjoint.R`. One that is null is zero.
struct StateHessian {
    Mat state = nullptr;
    Mat mixed = nullptr;  ///< with the rows of the state and the columns of the control
    Mat control = nullptr;
    /// Fills them. Leave it out where J is quadratic and R is linear.
    Callback<StateAndControl /*at*/, PetscReal /*weight*/, Vec /*adjoint*/> update{};
};

struct StateProblem {
    /// Layouts. The values of `state` are the guess for the first state solve. The spaces' `solve`
    /// starts from the control too, and leaves its answer in both.
    Vec state = nullptr;
    Vec control = nullptr;
    StateObjective objective{};
    StateEquation equation{};
    /// The Hessian of J + adjoint.R times a direction. Without it or `hessian` the library takes
    /// differences.
    Callback<StateAndControl /*at*/, Vec /*adjoint*/, StateAndControl /*direction*/,
             StateAndControl /*product*/>
        hessian_product{};
    /// A FullSpace is far quicker with these than with products.
    StateHessian hessian{};
    Bounds state_bounds{};  ///< for a FullSpace only
    Bounds control_bounds{};
    /// Of the controls. A FullSpace needs none.
    InnerProduct inner_product{};
};

/// The function control -> J(state(control), control). A value costs a state solve, a gradient an
/// adjoint solve more, and a Hessian product two linear solves. A solve that fails rejects the
/// point. Copies share their data, and hold references to the vectors and matrices.
class ReducedSpace {
public:
    /// Collective. Throws Error for a description that is incomplete or whose layouts disagree.
    explicit ReducedSpace(StateProblem description);

    /// Optimizes the description's control, and sets its state.
    Result solve(const Options& options = {}, const WarmStart& warm_start = {}) const;
    /// The same as a problem, to which a set or rows may be added. It may outlive this object.
    [[nodiscard]] Problem problem() const;

    /// The state that belongs to a control. Throws PointRejected if the solve fails.
    void solve_state(Vec control, Vec state) const;

private:
    class Parts;
    std::shared_ptr<Parts> parts_;
};

/// State and control as one x, with R = 0 as its constraints: each rank's state, and then its
/// control. No step solves R = 0, and the multipliers y are the adjoint. Copies share their data.
class FullSpace {
public:
    /// Collective. Throws Error as a ReducedSpace does. Calls each `update` once.
    explicit FullSpace(StateProblem description);

    /// Optimizes the description's state and control.
    Result solve(const Options& options = {}, const WarmStart& warm_start = {}) const;
    /// The same as a problem, with the bounds and a quadratic J as they are now. It may outlive
    /// this object.
    [[nodiscard]] Problem problem() const;

    [[nodiscard]] Owned<Vec> joined(StateAndControl parts) const;
    void split(Vec x, StateAndControl parts) const;

private:
    class Parts;
    std::shared_ptr<Parts> parts_;
};

}  // namespace talweg
