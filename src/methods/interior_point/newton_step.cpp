#include "methods/interior_point/newton_step.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

NewtonStep::NewtonStep(const InteriorState& state, NewtonSystem& system)
    : targets(state.sides.size()),
      state_(state),
      system_(system),
      primal_diagonal_(state.model.new_variables()),
      dual_diagonal_(state.model.new_rows()),
      primal_rhs_(state.model.new_variables()),
      dual_rhs_(state.model.new_rows()) {
    if (state.model.traits().inequalities > 0) row_compliance_.resize(local_size(dual_rhs_));
}

Inertia NewtonStep::prepare(const Curvature& curvature, Shifts shifts) {
    const Sides& sides = state_.sides;
    const Scaling& scaling = state_.scaling;
    {
        const Reading variable_scale(scaling.variables), row_scale(scaling.rows);
        const Writing primal(primal_diagonal_), dual(dual_diagonal_);
        const PetscReal primal_shift = shifts.primal / scaling.objective;
        for (std::size_t i = 0; i < primal.size(); ++i) {
            primal[i] = primal_shift / (variable_scale[i] * variable_scale[i]);
        }
        std::ranges::fill(dual, 0);
        sides.each(primal, dual, [&](std::size_t k, PetscReal& stiffness, PetscReal) {
            stiffness += state_.now.multipliers[k] / state_.now.gaps[k];
        });
        for (const PetscInt i : sides.fixed_variables()) primal[i] = pinned;

        for (PetscReal& entry : dual) entry = entry > 0 ? 1 / entry : pinned;
        for (const PetscInt j : sides.equalities()) dual[j] = 0;
        std::copy_n(dual.begin(), row_compliance_.size(), row_compliance_.begin());
        for (std::size_t j = 0; j < dual.size(); ++j) {
            dual[j] += shifts.dual * scaling.objective / (row_scale[j] * row_scale[j]);
        }
    }
    hessian_ = curvature.matrix;
    const Model& model = state_.model;
    return system_.prepare({curvature.matrix, curvature.entries, model.jacobian(),
                            model.jacobian_entries(), primal_diagonal_, dual_diagonal_, &scaling,
                            curvature.convex});
}

// For a side with gap t, multiplier z, defect r and a change dv of what it bounds:
//     dt = r - sign dv,      dz = (target - z dt) / t - z = pull + sign dv z / t.
SolveQuality NewtonStep::solve(Vec stationarity, const Defects& defects, const Accuracy& accuracy,
                               PrimalDual& step) {
    const Sides& sides = state_.sides;
    const Reals& t = state_.now.gaps;
    const Reals& z = state_.now.multipliers;
    const auto pull = [&](std::size_t k) {
        return (targets[k] - z[k] * defects.gaps[k]) / t[k] - z[k];
    };
    {
        const Reading residual(stationarity);
        const Writing primal(primal_rhs_), dual(dual_rhs_);
        std::ranges::transform(residual, primal.begin(), std::negate());
        std::ranges::fill(dual, 0);
        sides.of_variables(
            [&](std::size_t k, PetscInt i, PetscReal sign) { primal[i] -= sign * pull(k); });
        sides.of_rows([&](std::size_t k, PetscInt j, PetscReal sign) {
            dual[j] -= sign * pull(k) * row_compliance_[j];
        });
        for (std::size_t e = 0; e < defects.equalities.size(); ++e) {
            dual[sides.equalities()[e]] = defects.equalities[e];
        }
    }
    const SolveQuality quality =
        system_.solve({primal_rhs_, dual_rhs_}, {step.x, step.y}, accuracy);

    const Reading dx(step.x), dy(step.y), dual(dual_rhs_);
    const auto recover = [&](std::size_t k, PetscReal dv, PetscReal sign) {
        step.gaps[k] = defects.gaps[k] - sign * dv;
        step.multipliers[k] = (targets[k] - z[k] * step.gaps[k]) / t[k] - z[k];
    };
    sides.of_variables([&](std::size_t k, PetscInt i, PetscReal sign) { recover(k, dx[i], sign); });
    // A row's change comes from dy, not from J dx: z / t would magnify the error of the solve.
    sides.of_rows([&](std::size_t k, PetscInt j, PetscReal sign) {
        recover(k, dual[j] + row_compliance_[j] * dy[j], sign);
    });
    return quality;
}

std::pair<PetscReal, PetscReal> NewtonStep::curvature_along(const PrimalDual& step,
                                                            const Defects& defects) {
    check(hessian_ ? MatMult(hessian_, step.x, primal_rhs_) : VecSet(primal_rhs_, 0));
    const Reading dx(step.x), product(primal_rhs_), diagonal(primal_diagonal_);
    const Reading scale(state_.scaling.variables);
    std::array<PetscReal, 2> sums{};
    for (std::size_t i = 0; i < dx.size(); ++i) {
        if (diagonal[i] == pinned) continue;
        sums[0] += dx[i] * (product[i] + diagonal[i] * dx[i]);
        sums[1] += dx[i] * dx[i] / (scale[i] * scale[i]);
    }
    state_.sides.of_rows([&](std::size_t k, PetscInt, PetscReal) {
        const PetscReal dv = defects.gaps[k] - step.gaps[k];
        sums[0] += dv * dv * state_.now.multipliers[k] / state_.now.gaps[k];
    });
    state_.model.team().reduce(sums);
    return {sums[0] * state_.scaling.objective, sums[1]};
}

// What a solve leaves is only part of the next right-hand side, so crude ones serve until the last
// step. That one must leave less than the tolerance, of a right-hand side that weakly active sides
// keep as large as the root of the complementarity.
Accuracy NewtonStep::krylov_accuracy(bool rough, PetscReal tolerance) const {
    if (rough) return {.relative = 0.05, .rough = true};
    const Residuals& now = state_.measurement.relative;
    const PetscReal crude = state_.sides.total() > 0 ? 0.01 : 1e-3;
    const PetscReal gap = state_.mean_complementarity() / state_.product_scale();
    const PetscReal size = std::max({now.stationarity, now.feasibility, std::sqrt(gap)});
    if (size * size > 10 * tolerance) return {.relative = crude};
    return {.relative = std::clamp<PetscReal>(0.02 * tolerance / size, 1e-7, crude)};
}

void NewtonStep::aim_at(PetscReal mu) { std::ranges::fill(targets, mu); }

void NewtonStep::aim_at_present_products() {
    std::ranges::transform(state_.now.gaps, state_.now.multipliers, targets.begin(),
                           std::multiplies());
}

void NewtonStep::aim_at(PetscReal mu, const PrimalDual& predictor, PetscReal weight) {
    for (std::size_t k = 0; k < targets.size(); ++k) {
        targets[k] = mu - weight * predictor.gaps[k] * predictor.multipliers[k];
    }
}

}  // namespace talweg::internal
