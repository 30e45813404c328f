#pragma once

#include <petscsnes.h>

#include <functional>
#include <memory>
#include <string>
#include <talweg/callback.hpp>
#include <talweg/problem.hpp>

// minimize J(state, control) over the control alone, where R(state, control) = 0 fixes the state.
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
/// solves; give any of them to use your own instead.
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
};

/// J and its two partial gradients.
struct StateObjective {
    std::function<PetscReal(StateAndControl at)> value{};
    Callback<StateAndControl /*at*/, StateAndControl /*gradient*/> gradient{};
};

struct StateProblem {
    /// Layouts. The values of `state` are the guess for the first state solve.
    Vec state = nullptr;
    Vec control = nullptr;
    StateObjective objective{};
    StateEquation equation{};
    /// The Hessian of J + adjoint.R times a direction. Without it the library takes differences.
    Callback<StateAndControl /*at*/, Vec /*adjoint*/, StateAndControl /*direction*/,
             StateAndControl /*product*/>
        hessian_product{};
};

/// The function control -> J(state(control), control). A value costs a state solve, a gradient an
/// adjoint solve more, and a Hessian product two linear solves. A solve that fails rejects the
/// point. Copies share their data, and hold references to the vectors and matrices.
class ReducedSpace {
public:
    /// Collective. Throws Error for a description that is incomplete or whose layouts disagree.
    explicit ReducedSpace(StateProblem description);

    /// The objective and its Hessian, to which bounds, a set or an inner product may be added. It
    /// may outlive this object.
    [[nodiscard]] Problem problem() const;

    /// The state that belongs to a control. Throws PointRejected if the solve fails.
    void solve_state(Vec control, Vec state) const;

private:
    class Parts;
    std::shared_ptr<Parts> parts_;
};

}  // namespace talweg
