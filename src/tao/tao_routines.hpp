#pragma once

#include <petsctao.h>

#include <functional>
#include <optional>
#include <string>
#include <talweg/owned.hpp>

namespace talweg::tao {

/// An error code from one of the user's routines, which TaoSolve must return.
class RoutineFailed : public Error {
public:
    RoutineFailed(PetscErrorCode why, const std::string& text) : Error(text), code(why) {}

    PetscErrorCode code;
};

/// The user's routines, for the length of one solve. It remembers their values at the latest
/// point, so that TAO's convergence test costs no evaluation of its own. Points may be flat.
///
/// As in TAO's own solvers, a derivative is evaluated only after its function at the same point:
/// programs count on what the earlier routine left in their context. LCL has the opposite order.
class TaoRoutines {
public:
    explicit TaoRoutines(Tao tao);

    PetscReal value(Vec x);
    Vec gradient(Vec x);
    /// These fill the vectors and matrices that the user has given to TAO.
    void evaluate_constraints(Vec x);
    void evaluate_jacobians(Vec x);
    /// The function of TaoSetConstraintsRoutine, and its one Jacobian or LCL's two.
    void evaluate_equation(Vec x);
    void evaluate_equation_jacobian(Vec x);
    void evaluate_state_jacobians(Vec x);
    void evaluate_hessian(Vec x);
    void evaluate_residual(Vec x);
    void evaluate_residual_jacobian(Vec x);
    void forget_values() { known_ = {}; }

    /// Calls a routine of the user. After an error code on any rank, this call and all later ones
    /// throw RoutineFailed on every rank.
    void call(const char* routine, const std::function<PetscErrorCode()>& invoke);
    void rethrow_failure() const;
    /// Tells of the points at which a solver in a function's routine has failed. Empty for none.
    [[nodiscard]] std::string rejections() const;

private:
    struct Known {
        bool value = false;
        bool gradient = false;
        bool constraints = false;
        bool jacobians = false;
        bool equation = false;
        bool equation_jacobians = false;
        bool residual = false;
        bool residual_jacobian = false;
    };

    void move_to(Vec x);
    /// As `call`, for a function at point_. Where only a solver inside it has failed to converge,
    /// it throws PointRejected, and later calls go on.
    void try_point(const char* routine, const std::function<PetscErrorCode()>& invoke);

    Tao tao_;
    Owned<Vec> point_, gradient_;
    /// A shell may keep the vector that its routine was given, so each has one of its own.
    Owned<Vec> jacobian_point_, hessian_point_, residual_jacobian_point_;
    PetscReal value_ = 0;
    Known known_;
    std::optional<RoutineFailed> failure_;
    int rejected_ = 0;
    std::string latest_rejection_;
};

/// The answer to one of TAO's questions.
bool holds(PetscErrorCode (*query)(Tao, PetscBool*), Tao tao);

}  // namespace talweg::tao
