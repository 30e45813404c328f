#include "newton_system/control/control_block.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "newton_system/iterative/probing.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A diagonal this many times the Hessian's holds a control still, and leaves a matrix that any
/// solver can take.
constexpr PetscReal pinning_factor = 1e12;

}  // namespace

ControlBlock::ControlBlock(const SystemContext& context) : context_(context) {
    const BlockSolver& given = context.model.problem().control_solver;
    const std::string prefix = context.options.prefix + "control_";
    if (is_chosen(given, prefix))
        users_.emplace(context.model.team(), given, prefix, "control_solver");
}

bool ControlBlock::prepare(const NewtonMatrix& matrix, const Part& controls,
                           const LumpedBlock& hessian, bool hessian_changed, Masses masses) {
    hessian_ = &hessian;
    const Owned<Vec> barrier = controls.of(matrix.primal_diagonal);
    const Owned<Vec> negligible = controls.of(matrix.scaling->variables);
    for (PetscReal& entry : Writing(negligible))
        entry = negligible_curvature(entry, *matrix.scaling);

    if (!inverse_) inverse_ = controls.new_vector();
    bool positive = true;
    {
        const Reading lumped(hessian.lumped()), added(barrier), least(negligible);
        const Writing inverse(inverse_);
        for (std::size_t i = 0; i < inverse.size(); ++i) {
            const PetscReal curvature = hessian.felt_share() * lumped[i] + added[i];
            positive &= curvature >= least[i];
            inverse[i] = 1 / std::max(std::abs(curvature), least[i]);
        }
    }

    Mat block = hessian.matrix();
    const bool entries = block && has_entries(block);
    const Way before = std::exchange(way_, Way::lumped);
    if (users_ && entries && users_->takes_matrices()) {
        way_ = Way::users;
        {
            const Reading lumped(hessian.lumped()), least(negligible);
            const Writing added(barrier);
            for (std::size_t i = 0; i < added.size(); ++i)
                added[i] = std::min(added[i], pinning_factor * (lumped[i] + least[i])) + least[i];
        }
        users_->set_up(plus_diagonal(block, barrier));
    } else if (users_ && block) {
        way_ = Way::users_without_barrier;
        if (hessian_changed) users_->set_up(block);
    } else if (entries && (hessian.has_derivatives() || masses == Masses::swept)) {
        way_ = hessian.has_derivatives() ? Way::multigrid : Way::sweeps;
        if (way_ != before) {
            multigrid_.emplace(context_.model.team(), context_.options.prefix + "amg_",
                               way_ == Way::sweeps ? Coarsening::none : Coarsening::quick);
        }
        if (way_ != before || hessian_changed) multigrid_.value().set_matrix(block, negligible);
        multigrid_.value().set_shift(barrier);
    }
    return positive;
}

void ControlBlock::solve(Vec rhs, Vec solution) {
    switch (way_) {
        case Way::lumped:
            return check(VecPointwiseMult(solution, inverse_, rhs));
        case Way::sweeps:
        case Way::multigrid:
            return multigrid_.value().apply(rhs, solution);
        case Way::users:
            return users_.value().solve(rhs, solution);
        case Way::users_without_barrier:
            return solve_without_barrier(rhs, solution);
    }
}

/// T H^-1 T + (1 - T^2) / (diagonal of G), where T falls from 1 to 0 as the barrier takes over.
void ControlBlock::solve_without_barrier(Vec rhs, Vec solution) {
    const Owned<Vec> share = workspace_like(rhs), damped = workspace_like(rhs);
    check(VecPointwiseMult(share, inverse_, hessian_->lumped()));
    check(VecScale(share, hessian_->felt_share()));
    check(VecSqrtAbs(share));
    check(VecPointwiseMult(damped, share, rhs));
    users_.value().solve(damped, solution);
    const Reading r(rhs), t(share), inverse(inverse_), lumped(hessian_->lumped());
    const Writing u(solution);
    for (std::size_t i = 0; i < u.size(); ++i) {
        const PetscReal unfelt = (1 - hessian_->felt_share()) * lumped[i];
        u[i] = t[i] * u[i] + (1 - t[i] * t[i]) * r[i] * inverse[i] / (1 + inverse[i] * unfelt);
    }
}

std::string ControlBlock::description() const {
    if (way_ == Way::lumped || way_ == Way::sweeps) return "";
    return ", and " + (users_ ? users_->description() : "multigrid") + " for the controls";
}

}  // namespace talweg::internal
