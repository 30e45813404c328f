#include "tao/tao_routines.hpp"

#include <petsc/private/taoimpl.h>

#include <array>

#include "petsc/nesting.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"
#include "tao/tao_rows.hpp"

namespace talweg::tao {

using internal::copy_entries, internal::latest_failure;

namespace {

Vec keep_in(Owned<Vec>& own, Vec point) {
    if (!own) own = new_vector(point);
    check(VecCopy(point, own));
    return own;
}

/// What KSP, SNES and TS return where they are told to fail with an error.
bool is_nonconvergence(PetscErrorCode code) {
    return code == PETSC_ERR_NOT_CONVERGED || code == PETSC_ERR_CONV_FAILED;
}

}  // namespace

bool holds(PetscErrorCode (*query)(Tao, PetscBool*), Tao tao) {
    PetscBool answer = PETSC_FALSE;
    check(query(tao, &answer));
    return answer;
}

TaoRoutines::TaoRoutines(Tao tao)
    : tao_(tao), point_(new_vector(tao->solution)), gradient_(new_vector(tao->solution)) {
    latest_failure = {};
}

void TaoRoutines::call(const char* routine, const std::function<PetscErrorCode()>& invoke) {
    rethrow_failure();
    // petsc4py's code for a Python exception is negative. One from a matrix's product is still
    // pending, and no more Python may run.
    const bool pending = static_cast<int>(latest_failure) < 0;
    const internal::StackLevel level;
    const PetscErrorCode code = pending ? latest_failure : invoke();
    std::string text = "on another rank";
    try {
        check(code);
    } catch (const Error& error) {
        text = std::string("with ") + error.what();
    }
    std::array<int, 2> extremes{static_cast<int>(code), -static_cast<int>(code)};
    if (MPI_Allreduce(MPI_IN_PLACE, extremes.data(), 2, MPI_INT, MPI_MAX, comm_of(tao_)) !=
        MPI_SUCCESS) {
        extremes[0] = PETSC_ERR_MPI;
    }
    if (extremes[0] <= 0 && extremes[1] <= 0) return;
    const int shared = extremes[0] > 0 ? extremes[0] : static_cast<int>(PETSC_ERR_USER);
    failure_.emplace(code != 0 ? code : static_cast<PetscErrorCode>(shared),
                     std::string("the ") + routine + " routine failed " + text);
    rethrow_failure();
}

void TaoRoutines::try_point(const char* routine, const std::function<PetscErrorCode()>& invoke) {
    rethrow_failure();
    try {
        call(routine, invoke);
    } catch (const RoutineFailed& failure) {
        if (internal::Team(comm_of(tao_)).any(!is_nonconvergence(failure.code))) throw;
        failure_.reset();
        latest_failure = failure.code;  // TaoSolve's, if no shorter step helps
        // TAO has not taken its lock off this vector.
        point_ = new_vector(tao_->solution);
        forget_values();
        ++rejected_;
        throw PointRejected(latest_rejection_ = failure.what());
    }
}

std::string TaoRoutines::rejections() const {
    if (rejected_ == 0) return "";
    return internal::format("trial points without a value: %d; at the last, %s", rejected_,
                            latest_rejection_.c_str());
}

void TaoRoutines::rethrow_failure() const {
    if (failure_) throw RoutineFailed(*failure_);
}

void TaoRoutines::move_to(Vec x) {
    rethrow_failure();
    if (internal::equal(x, point_)) return;
    copy_entries(x, point_);
    forget_values();
}

PetscReal TaoRoutines::value(Vec x) {
    move_to(x);
    if (known_.value) return value_;
    // One call for both spares a second where the gradient follows.
    if (holds(TaoIsObjectiveAndGradientDefined, tao_)) {
        try_point("objective and gradient",
                  [&] { return TaoComputeObjectiveAndGradient(tao_, point_, &value_, gradient_); });
        known_.gradient = true;
    } else {
        try_point("objective", [&] { return TaoComputeObjective(tao_, point_, &value_); });
    }
    known_.value = true;
    return value_;
}

Vec TaoRoutines::gradient(Vec x) {
    value(x);
    if (known_.gradient) return gradient_;
    call("gradient", [&] { return TaoComputeGradient(tao_, point_, gradient_); });
    known_.gradient = true;
    return gradient_;
}

void TaoRoutines::evaluate_constraints(Vec x) {
    move_to(x);
    if (known_.constraints) return;
    if (tao_->eq_constrained) {
        try_point("equality constraints", [&] {
            return TaoComputeEqualityConstraints(tao_, point_, tao_->constraints_equality);
        });
    }
    if (tao_->ineq_constrained) {
        try_point("inequality constraints", [&] {
            return TaoComputeInequalityConstraints(tao_, point_, tao_->constraints_inequality);
        });
    }
    known_.constraints = true;
}

void TaoRoutines::evaluate_jacobians(Vec x) {
    evaluate_constraints(x);
    if (known_.jacobians || !(tao_->eq_constrained || tao_->ineq_constrained)) return;
    Vec at = keep_in(jacobian_point_, point_);
    if (tao_->eq_constrained) {
        call("equality Jacobian", [&] {
            return TaoComputeJacobianEquality(tao_, at, tao_->jacobian_equality,
                                              tao_->jacobian_equality_pre);
        });
    }
    if (tao_->ineq_constrained) {
        call("inequality Jacobian", [&] {
            return TaoComputeJacobianInequality(tao_, at, tao_->jacobian_inequality,
                                                tao_->jacobian_inequality_pre);
        });
    }
    known_.jacobians = true;
}

void TaoRoutines::evaluate_state_jacobians(Vec x) {
    move_to(x);
    if (known_.equation_jacobians) return;
    Vec at = keep_in(jacobian_point_, point_);
    call("state Jacobian", [&] {
        return TaoComputeJacobianState(tao_, at, tao_->jacobian_state, tao_->jacobian_state_pre,
                                       tao_->jacobian_state_inv);
    });
    call("design Jacobian",
         [&] { return TaoComputeJacobianDesign(tao_, at, tao_->jacobian_design); });
    known_.equation_jacobians = true;
}

void TaoRoutines::evaluate_equation(Vec x) {
    move_to(x);
    if (known_.equation) return;
    try_point("constraints",
              [&] { return TaoComputeConstraints(tao_, point_, tao_->constraints); });
    known_.equation = true;
}

void TaoRoutines::evaluate_equation_jacobian(Vec x) {
    evaluate_equation(x);
    if (known_.equation_jacobians) return;
    Vec at = keep_in(jacobian_point_, point_);
    call("Jacobian",
         [&] { return TaoComputeJacobian(tao_, at, tao_->jacobian, tao_->jacobian_pre); });
    known_.equation_jacobians = true;
}

void TaoRoutines::evaluate_hessian(Vec x) {
    gradient(x);
    evaluate_jacobians(x);
    Vec at = keep_in(hessian_point_, point_);
    call("Hessian", [&] { return TaoComputeHessian(tao_, at, tao_->hessian, tao_->hessian_pre); });
}

void TaoRoutines::evaluate_residual(Vec x) {
    move_to(x);
    if (known_.residual) return;
    try_point("residual", [&] { return TaoComputeResidual(tao_, point_, tao_->ls_res); });
    known_.residual = true;
}

void TaoRoutines::evaluate_residual_jacobian(Vec x) {
    evaluate_residual(x);
    if (known_.residual_jacobian) return;
    Vec at = keep_in(residual_jacobian_point_, point_);
    call("residual Jacobian",
         [&] { return TaoComputeResidualJacobian(tao_, at, tao_->ls_jac, tao_->ls_jac_pre); });
    known_.residual_jacobian = true;
}

}  // namespace talweg::tao
