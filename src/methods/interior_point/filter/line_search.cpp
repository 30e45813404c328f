#include "methods/interior_point/filter/line_search.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter::filter;

std::optional<Step> FilterLineSearch::along(const Direction& step, const Accuracy& accuracy) {
    const PetscReal slope = barrier_slope(problem_, now_, step, mu_);
    // A decrease that rounding errors would hide cannot guide a search.
    if (std::abs(slope) <= problem_.scaling.objective *
                               problem_.units().error_of(now_.objective, p::objective_noise) &&
        now_.relative().feasibility <= p::nearly_feasible) {
        if (std::optional<Step> found = by_residuals(step)) return found;
    }
    const PetscReal shortest = filter_.shortest_step(merit_, slope);
    StepLengths lengths = longest(step);
    for (int trials = 0; trials == 0 || lengths.primal >= shortest; ++trials, lengths.primal /= 2) {
        std::optional<TrialPoint> trial = place(step, lengths.primal);
        if (!trial) continue;
        const Merit merit = merit_of(problem_, *trial, mu_);
        std::optional<Step> found;
        if (filter_.accept(merit_, merit, slope, lengths.primal)) {
            found = take(std::move(*trial), step, lengths);
        } else if (trials == 0 && merit.violation >= merit_.violation &&
                   !problem_.model.traits().linear_constraints) {
            found = by_second_order(std::move(*trial), slope, lengths.primal, accuracy);
        }
        if (!found && trials == 0 && lost_in_cancellation(slope)) found = by_residuals(step);
        if (found) return found;
    }
    return by_residuals(step);
}

/// A stiff f is a sum of terms far larger than itself, and has their rounding errors.
bool FilterLineSearch::lost_in_cancellation(PetscReal slope) const {
    if (now_.relative().feasibility > p::nearly_feasible) return false;
    const Owned<Vec> forces = problem_.model.hessian_terms(problem_.hessian, now_.x);
    const PetscReal terms = problem_.team().sum(work_of(now_.x, forces));
    return std::abs(slope) <= problem_.scaling.objective * PETSC_MACHINE_EPSILON * terms;
}

/// The rule of the fraction to the boundary.
StepLengths FilterLineSearch::longest(const Direction& step) const {
    return step.reach.times(std::clamp<PetscReal>(1 - mu_ * problem_.scaling.objective,
                                                  p::least_fraction, p::most_fraction));
}

std::optional<TrialPoint> FilterLineSearch::place(const PrimalDual& step, PetscReal length) {
    std::optional<TrialPoint> trial = evaluator_.trial(now_, step, length);
    if (trial) take_up_slack(problem_, *trial);
    return trial;
}

std::optional<Step> FilterLineSearch::take(TrialPoint trial, const PrimalDual& step,
                                           StepLengths lengths) {
    move_multipliers(trial, step, lengths.dual, mu_);
    std::optional<Iterate> next = evaluator_.complete(now_, std::move(trial));
    if (!next) return std::nullopt;
    return Step{std::move(*next), lengths.primal};
}

/// The curvature of the constraints spoiled the trial point. Solves again with its defects added.
std::optional<Step> FilterLineSearch::by_second_order(TrialPoint trial, PetscReal slope,
                                                      PetscReal length, Accuracy accuracy) {
    const auto accumulate = [](Reals& sum, PetscReal factor, const Reals& more) {
        for (std::size_t k = 0; k < sum.size(); ++k) sum[k] = factor * sum[k] + more[k];
    };
    Defects defects = now_.defects;
    const Reals targets(now_.gaps.size(), mu_);
    StepLengths lengths{length, 1};
    PetscReal violation = merit_of(problem_, trial, 0).violation;
    accuracy.rough = true;
    for (int corrections = 0; corrections < p::second_order_steps; ++corrections) {
        accumulate(defects.equalities, lengths.primal, trial.defects.equalities);
        accumulate(defects.gaps, lengths.primal, trial.defects.gaps);
        const Direction step = newton_.solve(now_, {now_.stationarity, defects, targets}, accuracy);
        lengths = longest(step);
        std::optional<TrialPoint> next = step.usable() ? place(step, lengths.primal) : std::nullopt;
        if (!next) break;
        trial = std::move(*next);
        const Merit merit = merit_of(problem_, trial, mu_);
        if (filter_.accept(merit_, merit, slope, length))
            return take(std::move(trial), step, lengths);
        if (merit.violation > p::second_order_fall * std::exchange(violation, merit.violation))
            break;
    }
    return std::nullopt;
}

/// Takes the longest step if that lowers the residuals of the primal-dual equations, whatever the
/// filter says. Near a solution they are more telling than the barrier function.
std::optional<Step> FilterLineSearch::by_residuals(const Direction& step) {
    const PetscReal length = longest(step).shorter();
    std::optional<TrialPoint> trial = place(step, length);
    std::optional<Step> found =
        trial ? take(std::move(*trial), step, {length, length}) : std::nullopt;
    if (!found) return std::nullopt;
    if (problem_.scaled_errors(found->iterate, mu_).sum() <=
        p::residual_fall * problem_.scaled_errors(now_, mu_).sum())
        return found;
    evaluator_.move_to(now_.point());
    return std::nullopt;
}

}  // namespace talweg::internal::interior
