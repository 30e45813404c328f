#include "tao/tao_problem.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "petsc/compat.hpp"
#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"

namespace talweg::tao {

namespace {

void require_rows(const std::string& kind, Vec values, bool routine, Mat jacobian) {
    if (!values) throw Error("TaoSet" + kind + "ConstraintsRoutine was given no vector");
    if (!routine || !jacobian) throw Error("TaoSetJacobian" + kind + "Routine was not called");
}

bool holds(PetscErrorCode (*query)(Tao, PetscBool*), Tao tao) {
    PetscBool answer = PETSC_FALSE;
    check(query(tao, &answer));
    return answer;
}

void require_description(Tao tao) {
    const auto& routines = *tao->ops;
    if (tao->constrained) {
        throw Error(
            "constraints from TaoSetConstraintsRoutine are not supported: use "
            "TaoSetEqualityConstraintsRoutine");
    }
    const bool joint = holds(TaoIsObjectiveAndGradientDefined, tao);
    if (!joint && !holds(TaoIsObjectiveDefined, tao)) {
        throw Error("there is no objective: call TaoSetObjective or TaoSetObjectiveAndGradient");
    }
    if (!joint && !holds(TaoIsGradientDefined, tao)) {
        throw Error("there is no gradient: call TaoSetGradient, or use -tao_fd_gradient");
    }
    if (tao->eq_constrained) {
        require_rows("Equality", tao->constraints_equality, routines.computejacobianequality,
                     tao->jacobian_equality);
    }
    if (tao->ineq_constrained) {
        require_rows("Inequality", tao->constraints_inequality, routines.computejacobianinequality,
                     tao->jacobian_inequality);
    }
}

void require_height(const std::string& kind, Mat jacobian, Vec values) {
    PetscInt rows = 0;
    PetscInt entries = 0;
    check(MatGetLocalSize(jacobian, &rows, nullptr));
    check(VecGetLocalSize(values, &entries));
    int differ = rows != entries;
    if (MPI_Allreduce(MPI_IN_PLACE, &differ, 1, MPI_INT, MPI_MAX, comm_of(values)) != MPI_SUCCESS ||
        differ) {
        throw Error("the rows of the " + kind + " Jacobian are not laid out as its constraints");
    }
}

/// By entries, since nested vectors lack VecPointwiseMax.
void clamp(Vec x, Vec lower_sides, Vec upper_sides) {
    const internal::Reading lower(lower_sides), upper(upper_sides);
    const internal::Writing point(x);
    for (std::size_t i = 0; i < point.size(); ++i) {
        if (i < lower.size()) point[i] = std::max(point[i], lower[i]);
        if (i < upper.size()) point[i] = std::min(point[i], upper[i]);
    }
}

bool is_assembled(Mat matrix) {
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    return assembled;
}

}  // namespace

TaoProblem::TaoProblem(Tao tao)
    : tao_(tao),
      point_(new_vector(tao->solution)),
      gradient_(new_vector(tao->solution)),
      jacobian_point_(new_vector(tao->solution)),
      hessian_point_(new_vector(tao->solution)) {
    require_description(tao);
    call("bounds", [&] { return TaoComputeVariableBounds(tao); });

    // Some matrices get their type and size only from their routine's first call.
    check(VecCopy(tao->solution, point_));
    clamp(point_, tao->XL, tao->XU);
    evaluate_jacobians();
    if (tao->eq_constrained) {
        require_height("equality", tao->jacobian_equality, tao->constraints_equality);
    }
    if (tao->ineq_constrained) {
        require_height("inequality", tao->jacobian_inequality, tao->constraints_inequality);
    }
    rows_.emplace(tao);
    if (internal::has_hessian_routine(tao) && !is_assembled(tao->hessian)) {
        update_hessian(point_, 1, nullptr);
    }
    describe();
}

TaoProblem::~TaoProblem() {
    // A failure here has been through PETSc's error handler, and a destructor can do no more.
    [[maybe_unused]] const PetscErrorCode reported = scale_hessian(1);
}

void TaoProblem::describe() {
    problem_.objective.value = [this](Vec x) { return value(x); };
    problem_.objective.gradient = [this](Vec x, Vec g) { internal::copy_entries(gradient(x), g); };
    problem_.bounds = {tao_->XL, tao_->XU};
    problem_.constraints = rows_->description();
    if (problem_.constraints.lower) {
        constraints_ = new_vector(problem_.constraints.lower);
        problem_.constraints.value = [this](Vec x, Vec c) { check(VecCopy(constraints(x), c)); };
        problem_.constraints.jacobian.update = [this](Vec x, Mat /*matrix*/) { jacobian(x); };
    }
    if (internal::has_hessian_routine(tao_)) {
        const internal::Nesting form(tao_->solution);
        hessian_ = on_flat(tao_->hessian, form, form, true);
        problem_.hessian = {
            .matrix = hessian_,
            .update = [this](Vec x, PetscReal weight, Vec y,
                             Mat /*matrix*/) { update_hessian(x, weight, y); },
            .preconditioner = useful_preconditioner(tao_->hessian, tao_->hessian_pre)};
    }
    if (tao_->eq_constrained) problem_.states = tao_->state_is;
}

void TaoProblem::call(const char* routine, const std::function<PetscErrorCode()>& invoke) {
    rethrow_failure();
    const PetscErrorCode code = invoke();
    std::string text = "on another rank";
    try {
        check(code);
    } catch (const Error& error) {
        text = std::string("with ") + error.what();
    }
    // petsc4py's code for a Python exception is negative.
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

void TaoProblem::rethrow_failure() const {
    if (failure_) throw RoutineFailed(*failure_);
}

void TaoProblem::move_to(Vec x) {
    rethrow_failure();
    PetscBool same = PETSC_FALSE;
    check(VecEqual(x, point_, &same));
    if (same) return;
    internal::copy_entries(x, point_);
    forget_values();
}

PetscReal TaoProblem::value(Vec x) {
    move_to(x);
    if (known_.value) return value_;
    // One call for both spares a second where the gradient follows.
    if (holds(TaoIsObjectiveAndGradientDefined, tao_)) {
        call("objective and gradient",
             [&] { return TaoComputeObjectiveAndGradient(tao_, point_, &value_, gradient_); });
        known_.gradient = true;
    } else {
        call("objective", [&] { return TaoComputeObjective(tao_, point_, &value_); });
    }
    known_.value = true;
    return value_;
}

Vec TaoProblem::gradient(Vec x) {
    value(x);
    if (known_.gradient) return gradient_;
    call("gradient", [&] { return TaoComputeGradient(tao_, point_, gradient_); });
    known_.gradient = true;
    return gradient_;
}

Vec TaoProblem::constraints(Vec x) {
    move_to(x);
    evaluate_constraints();
    rows_->stack_values(constraints_);
    return constraints_;
}

void TaoProblem::evaluate_constraints() {
    if (known_.constraints) return;
    if (tao_->eq_constrained) {
        call("equality constraints", [&] {
            return TaoComputeEqualityConstraints(tao_, point_, tao_->constraints_equality);
        });
    }
    if (tao_->ineq_constrained) {
        call("inequality constraints", [&] {
            return TaoComputeInequalityConstraints(tao_, point_, tao_->constraints_inequality);
        });
    }
    known_.constraints = true;
}

Mat TaoProblem::jacobian(Vec x) {
    move_to(x);
    evaluate_jacobians();
    return problem_.constraints.jacobian.matrix;
}

void TaoProblem::evaluate_jacobians() {
    if (known_.jacobian) return;
    evaluate_constraints();
    check(VecCopy(point_, jacobian_point_));
    if (tao_->eq_constrained) {
        call("equality Jacobian", [&] {
            return TaoComputeJacobianEquality(tao_, jacobian_point_, tao_->jacobian_equality,
                                              tao_->jacobian_equality_pre);
        });
    }
    if (tao_->ineq_constrained) {
        call("inequality Jacobian", [&] {
            return TaoComputeJacobianInequality(tao_, jacobian_point_, tao_->jacobian_inequality,
                                                tao_->jacobian_inequality_pre);
        });
    }
    known_.jacobian = true;
}

/// TAO's Lagrangian has no weight on f, but w f + y.c = w (f + (y / w).c). A weight of zero becomes
/// one so small that it is lost in rounding.
void TaoProblem::update_hessian(Vec x, PetscReal weight, Vec y) {
    weight = std::max(weight, std::ldexp(1.0, -100));
    gradient(x);
    evaluate_jacobians();
    internal::copy_entries(x, hessian_point_);
    rows_->publish_multipliers(y, 1 / weight);
    check(scale_hessian(1));  // the routine may leave a constant matrix as it is
    call("Hessian",
         [&] { return TaoComputeHessian(tao_, hessian_point_, tao_->hessian, tao_->hessian_pre); });
    check(scale_hessian(weight));
}

PetscErrorCode TaoProblem::scale_hessian(PetscReal factor) {
    if (factor == hessian_factor_) return PetscErrorCode{};
    const PetscReal change = factor / std::exchange(hessian_factor_, factor);
    const PetscErrorCode code = MatScale(tao_->hessian, change);
    Mat entries = problem_.hessian.preconditioner;
    return code != 0 || !entries ? code : MatScale(entries, change);
}

}  // namespace talweg::tao
