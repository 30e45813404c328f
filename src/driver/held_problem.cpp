#include "driver/held_problem.hpp"

#include <talweg/sets.hpp>

#include "model/validation.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using Pointwise = PetscErrorCode (*)(Vec, Vec, Vec);

Owned<Vec> tighter(Vec first, Vec second, Pointwise choose) {
    if (!first || !second) return Owned<Vec>(first ? first : second);
    Owned<Vec> result = filled_like(first);
    check(choose(result, first, second));
    return result;
}

}  // namespace

HeldProblem::HeldProblem(Problem problem) : problem_(std::move(problem)) {
    const auto hold = [&](auto... handles) { (references_.emplace_back(as_object(handles)), ...); };
    const Constraints& rows = problem_.constraints;
    hold(problem_.bounds.lower, problem_.bounds.upper, rows.lower, rows.upper, rows.jacobian.matrix,
         rows.jacobian.preconditioner, problem_.hessian.matrix, problem_.hessian.preconditioner,
         problem_.inner_product.matrix, problem_.states, problem_.typical.x, problem_.typical.c);
    for (const BlockSolver* solver : {&problem_.state_solver, &problem_.control_solver})
        hold(solver->ksp, solver->pc);
    if (const auto& f = problem_.objective.quadratic) hold(f->matrix, f->linear);
    if (const auto& f = problem_.objective.least_squares)
        hold(f->jacobian.matrix, f->jacobian.preconditioner);
    if (problem_.set && problem_.set->box) hold(problem_.set->box->lower, problem_.set->box->upper);
}

Problem HeldProblem::merged(Vec x, Team& team) {
    if (!flattening_) flattening_.emplace(problem_, x);
    Problem problem = flattening_->problem(problem_);
    if (!problem.set) return problem;
    validate(problem, flat(x), team);
    Bounds& bounds = problem.bounds;
    if (const std::optional<Bounds> box = problem.set->box) {
        lower_ = tighter(bounds.lower, box->lower, VecPointwiseMax);
        upper_ = tighter(bounds.upper, box->upper, VecPointwiseMin);
        bounds = {lower_, upper_};
        problem.set.reset();
    } else if (bounds.lower || bounds.upper) {
        if (!problem.set->project) {
            throw Error("bounds can be combined only with a set that has a projection");
        }
        problem.set = sets::intersection({*problem.set, sets::box(bounds.lower, bounds.upper)});
        bounds = {};
    }
    return problem;
}

}  // namespace talweg::internal
