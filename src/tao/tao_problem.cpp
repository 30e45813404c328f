#include "tao/tao_problem.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <cmath>

#include "petsc/compat.hpp"
#include "petsc/nesting.hpp"

namespace talweg::tao {

using namespace internal;

namespace {

void require_rows(const std::string& kind, Vec values, bool routine, Mat jacobian) {
    if (!values) throw Error("TaoSet" + kind + "ConstraintsRoutine was given no vector");
    if (!routine || !jacobian) throw Error("TaoSetJacobian" + kind + "Routine was not called");
}

bool has_objective(Tao tao) {
    return holds(TaoIsObjectiveAndGradientDefined, tao) || holds(TaoIsObjectiveDefined, tao);
}

bool poses_complementarity(Tao tao) {
    return tao->constrained && tao->ops->computejacobian && !tao->ops->computejacobianstate;
}

void require_complementarity(Tao tao) {
    require_rows("", tao->constraints, tao->ops->computejacobian, tao->jacobian);
    if (tao->eq_constrained || tao->ineq_constrained || has_objective(tao) ||
        tao->ops->computeresidual) {
        throw Error("a complementarity problem takes no objective and no other constraints");
    }
}

void require_state_and_design(Tao tao) {
    if (!tao->ops->computejacobianstate) {
        throw Error(
            "TaoSetConstraintsRoutine needs TaoSetJacobianRoutine for a complementarity "
            "problem, or TaoSetJacobianStateRoutine for the state and design form");
    }
    if (!tao->state_is || !tao->design_is) throw Error("TaoSetStateDesignIS was not called");
    require_rows("State", tao->constraints, tao->ops->computejacobianstate, tao->jacobian_state);
    require_rows("Design", tao->constraints, tao->ops->computejacobiandesign, tao->jacobian_design);
    if (tao->eq_constrained || tao->ineq_constrained || !has_objective(tao)) {
        throw Error(
            "the state and design form needs an objective, and takes no other constraints: use "
            "TaoSetEqualityConstraintsRoutine for those");
    }
}

void require_description(Tao tao) {
    const auto& routines = *tao->ops;
    if (poses_complementarity(tao)) return require_complementarity(tao);
    if (tao->constrained) require_state_and_design(tao);
    if (!has_objective(tao) && !routines.computeresidual) {
        throw Error(
            "there is no objective: call TaoSetObjective, TaoSetObjectiveAndGradient or "
            "TaoSetResidualRoutine");
    }
    if (has_objective(tao) && !holds(TaoIsObjectiveAndGradientDefined, tao) &&
        !holds(TaoIsGradientDefined, tao)) {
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

Owned<Vec> start_within_bounds(Tao tao) {
    Owned<Vec> x = copy_of(flat(tao->solution));
    if (tao->XL) check(VecPointwiseMax(x, x, flat(tao->XL)));
    if (tao->XU) check(VecPointwiseMin(x, x, flat(tao->XU)));
    return x;
}

bool is_assembled(Mat matrix) {
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    return assembled;
}

}  // namespace

TaoProblem::TaoProblem(Tao tao, Options& options) : tao_(tao), routines_(tao) {
    require_description(tao);
    routines_.call("bounds", [&] { return TaoComputeVariableBounds(tao); });
    // Some matrices get their type and size only from their routine's first call.
    const Owned<Vec> start = start_within_bounds(tao);
    routines_.evaluate_jacobians(start);
    rows_.emplace(tao);
    if (poses_complementarity(tao)) {
        copy_entries(start, tao->solution);
        problem_ = complementarity_.emplace(tao, routines_, start).problem();
        return;
    }
    if (tao->constrained) {
        problem_ = state_design_.emplace(tao, routines_, start, options).problem();
        return;
    }
    problem_.bounds = {tao->XL, tao->XU};
    describe_objective(start);
    describe_rows();
    if (!squares_ && has_hessian_routine(tao))
        describe_hessian(start, problem_.constraints.lower || options.check_derivatives);
}

void TaoProblem::describe_objective(Vec start) {
    if (!has_objective(tao_)) {
        problem_.objective.least_squares = squares_.emplace(tao_, routines_, start).description();
        return;
    }
    problem_.objective.value = [this](Vec x) { return routines_.value(x); };
    problem_.objective.gradient = [this](Vec x, Vec g) { copy_entries(routines_.gradient(x), g); };
}

void TaoProblem::describe_rows() {
    Constraints& constraints = problem_.constraints = rows().description();
    if (!constraints.lower) return;
    constraints.value = [this](Vec x, Vec c) {
        routines_.evaluate_constraints(x);
        rows().stack_values(c);
    };
    constraints.jacobian.update = [this](Vec x, Mat /*matrix*/) {
        routines_.evaluate_jacobians(x);
    };
    if (tao_->eq_constrained) problem_.states = tao_->state_is;
}

/// Unless the Hessian may be `weighted`, the user's own serves without a copy.
void TaoProblem::describe_hessian(Vec start, bool weighted) {
    if (!is_assembled(tao_->hessian)) update_hessian(start, 1, nullptr);
    const Nesting form(tao_->solution);
    hessian_ = on_flat(tao_->hessian, form, form, true);
    Mat entries = useful_preconditioner(tao_->hessian, tao_->hessian_pre);
    problem_.hessian = {
        .matrix = weighted ? weighted_hessian_.emplace(hessian_).matrix() : Mat(hessian_),
        .update = [this](Vec x, PetscReal weight, Vec y,
                         Mat /*matrix*/) { update_hessian(x, weight, y); },
        .preconditioner =
            weighted && entries ? weighted_entries_.emplace(entries).matrix() : entries};
}

/// TAO's Lagrangian has no weight on f, but w f + y.c = w (f + (y / w).c). A weight of zero becomes
/// one so small that it is lost in rounding.
void TaoProblem::update_hessian(Vec x, PetscReal weight, Vec y) {
    weight = std::max(weight, std::ldexp(1.0, -100));
    rows().publish_multipliers(y, 1 / weight);
    routines_.evaluate_hessian(x);
    if (weighted_hessian_) weighted_hessian_->update(weight);
    if (weighted_entries_) weighted_entries_->update(weight);
}

void TaoProblem::gradient(Vec x, Vec g) {
    squares_ ? squares_->gradient(x, g) : problem_.objective.gradient(x, g);
}

Owned<Vec> TaoProblem::from_tao(Vec v) const {
    return state_design_ ? state_design_->from_tao(v) : copy_of(flat(v));
}

void TaoProblem::point_to_tao(Vec x, Vec out) {
    state_design_ ? state_design_->point_to_tao(x, out) : copy_entries(x, out);
}

void TaoProblem::force_to_tao(Vec v, Vec out) const { multipliers_to_tao(nullptr, v, out); }

void TaoProblem::multipliers_to_tao(Vec y, Vec z, Vec out) const {
    state_design_ ? state_design_->force_to_tao(z, y, out) : copy_entries(z, out);
}

void TaoProblem::forget_values() {
    routines_.forget_values();
    if (state_design_) state_design_->forget_values();
}

}  // namespace talweg::tao
