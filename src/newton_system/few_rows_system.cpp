#include "newton_system/few_rows_system.hpp"

#include <cmath>

#include "newton_system/iterative/krylov_solver.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// With fewer, a sparse factorization is as quick, and bears dependent rows better.
constexpr PetscInt least_variables_per_row = 20;

}  // namespace

bool FewRowsSystem::suits(const SystemContext& context) {
    const Traits& traits = context.model.traits();
    return traits.rows > 0 && traits.rows <= Border::most_unknowns &&
           traits.variables >= least_variables_per_row * traits.rows &&
           context.options.linear_solver == LinearSolver::automatic &&
           !may_have_user_pc(context.options);
}

FewRowsSystem::FewRowsSystem(const SystemContext& context)
    : context_(context),
      border_(context.model),
      residual_(context.model),
      correction_(context.model) {}

Inertia FewRowsSystem::prepare(const NewtonMatrix& matrix) {
    matrix_ = matrix;
    std::vector<Border::Unknown> rows;
    const Reading dual(matrix.dual_diagonal);
    for (PetscInt j = 0; j < std::ssize(dual); ++j) {
        if (dual[j] != pinned) rows.push_back({true, j});
    }
    try {
        border_.prepare(matrix, std::move(rows),
                        [this](BlockVector r, BlockVector x) { divide(r, x); });
    } catch (const Unsuitable&) {
        return Inertia::singular;
    }
    return Inertia::correct;
}

void FewRowsSystem::divide(BlockVector rhs, BlockVector solution) const {
    check(VecPointwiseDivide(solution.primal, rhs.primal, matrix_.primal_diagonal));
    check(VecSet(solution.dual, 0));
}

/// One refinement removes the error of the border's regularization.
SolveQuality FewRowsSystem::solve(BlockVector rhs, BlockVector solution,
                                  const Accuracy& /*accuracy*/) {
    context_.work.solver = LinearSolver::direct;
    divide(rhs, solution);
    border_.add_to(rhs, solution);
    multiply(matrix_, solution, residual_);
    check(VecAYPX(residual_.primal, -1, rhs.primal));
    check(VecAYPX(residual_.dual, -1, rhs.dual));
    divide(residual_, correction_);
    border_.add_to(residual_, correction_);
    check(VecAXPY(solution.primal, 1, correction_.primal));
    check(VecAXPY(solution.dual, 1, correction_.dual));
    return std::isfinite(norm(solution.primal)) ? SolveQuality::accurate : SolveQuality::failed;
}

}  // namespace talweg::internal
