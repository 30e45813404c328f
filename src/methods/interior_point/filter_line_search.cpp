#include "methods/interior_point/filter_line_search.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

PetscReal FilterLineSearch::slope(const PrimalDual& step, PetscReal mu) const {
    const Reading g(state_.gradient), dx(step.x);
    PetscReal sum = 0;
    for (std::size_t i = 0; i < g.size(); ++i) sum += g[i] * dx[i];
    for (std::size_t k = 0; k < step.gaps.size(); ++k)
        sum -= mu * step.gaps[k] / state_.now.gaps[k];
    return state_.scaling.objective * state_.model.team().sum(sum);
}

/// The rule of the fraction to the boundary.
StepLengths FilterLineSearch::longest(const PrimalDual& step, PetscReal mu) const {
    const PetscReal fraction =
        std::clamp<PetscReal>(1 - mu * state_.scaling.objective, 0.99, 1 - 1e-8);
    const StepLengths reach = state_.steps_to_boundary(step, 2);
    return {std::min<PetscReal>(1, fraction * reach.primal),
            std::min<PetscReal>(1, fraction * reach.dual)};
}

bool FilterLineSearch::take(const PrimalDual& step, StepLengths lengths, PetscReal mu) {
    trial_.move_multipliers(step, lengths, mu);
    return trial_.commit();
}

std::optional<PetscReal> FilterLineSearch::search(const PrimalDual& step, PetscReal mu,
                                                  const Accuracy& accuracy, bool may_extrapolate) {
    const Merit now = trial_.current_merit(mu);
    const PetscReal descent = slope(step, mu);
    const PetscReal shortest = filter_.shortest_step(now, descent);
    StepLengths lengths = longest(step, mu);

    // A decrease that rounding errors would hide cannot guide a search.
    if (std::abs(descent) <=
            state_.scaling.objective * state_.kkt.units().error_of(state_.objective, 1e-11) &&
        state_.measurement.relative.feasibility <= 1e-6) {
        if (const auto length = step_by_residuals(step, mu)) return length;
    }
    for (int trials = 0; trials == 0 || lengths.primal >= shortest; ++trials, lengths.primal /= 2) {
        if (!trial_.place(step, lengths.primal)) continue;
        const Merit trial = trial_.merit(mu);
        if (filter_.accept(now, trial, descent, lengths.primal)) {
            if (trials == 0 && may_extrapolate)
                lengths.primal *= extrapolate(step, now, trial, descent);
            if (take(step, lengths, mu)) return lengths.primal;
        } else if (trials == 0 && trial.violation >= now.violation &&
                   !state_.model.traits().linear_constraints &&
                   correct_to_second_order(now, trial, descent, lengths.primal, mu, accuracy)) {
            return lengths.primal;
        }
    }
    return std::nullopt;
}

/// Where the full step gains clearly more than its quadratic model promised, the function is
/// flatter ahead, and twice the step is worth an evaluation. Returns the factor, with the trial
/// point there.
PetscReal FilterLineSearch::extrapolate(const PrimalDual& step, Merit now, Merit trial,
                                        PetscReal slope) {
    if (state_.model.traits().rows > 0 || state_.sides.total() > 0) return 1;
    if (!(trial.barrier - now.barrier < 0.58 * slope)) return 1;
    PetscReal factor = 1;
    for (PetscReal lowest = trial.barrier; factor < 8 && trial_.place(step, 2 * factor);
         factor *= 2) {
        const PetscReal further = trial_.merit(0).barrier;
        if (!(further < lowest)) break;
        lowest = further;
    }
    if (!trial_.place(step, factor)) state_.model.fail_at("at a point that it had accepted");
    return factor;
}

/// The curvature of the constraints spoiled the trial point. Solves again with its defects added.
bool FilterLineSearch::correct_to_second_order(Merit now, Merit trial, PetscReal slope,
                                               PetscReal length, PetscReal mu, Accuracy accuracy) {
    const auto accumulate = [](Reals& sum, PetscReal factor, const Reals& more) {
        for (std::size_t k = 0; k < sum.size(); ++k) sum[k] = factor * sum[k] + more[k];
    };
    Defects defects = state_.defects;
    PrimalDual corrected(state_.model, state_.sides);
    StepLengths lengths{length, 1};
    accuracy.has_guess = false;
    accuracy.rough = true;
    for (int corrections = 0; corrections < 4; ++corrections) {
        accumulate(defects.equalities, lengths.primal, trial_.defects.equalities);
        accumulate(defects.gaps, lengths.primal, trial_.defects.gaps);
        if (newton_.solve(state_.stationarity, defects, accuracy, corrected) >
            SolveQuality::inaccurate)
            return false;
        lengths = longest(corrected, mu);
        if (!trial_.place(corrected, lengths.primal)) return false;
        const PetscReal before = std::exchange(trial, trial_.merit(mu)).violation;
        if (filter_.accept(now, trial, slope, length)) return take(corrected, lengths, mu);
        if (trial.violation > 0.99 * before) return false;
    }
    return false;
}

std::optional<PetscReal> FilterLineSearch::step_by_residuals(const PrimalDual& step, PetscReal mu) {
    const PetscReal before = state_.scaled_errors(mu).sum();
    StepLengths lengths = longest(step, mu);
    lengths.primal = lengths.dual = std::min(lengths.primal, lengths.dual);
    if (!trial_.place(step, lengths.primal)) return std::nullopt;
    trial_.merit(mu);
    if (!take(step, lengths, mu)) return std::nullopt;
    if (state_.scaled_errors(mu).sum() <= 0.99 * before) return lengths.primal;
    trial_.roll_back();
    return std::nullopt;
}

}  // namespace talweg::internal
