#include "methods/interior_point/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

namespace {

StepLengths at_most_one(StepLengths lengths) {
    return {std::min<PetscReal>(lengths.primal, 1), std::min<PetscReal>(lengths.dual, 1)};
}

}  // namespace

PredictorCorrector::PredictorCorrector(const InteriorState& state, NewtonStep& newton)
    : step(state.model, state.sides), state_(state), newton_(newton) {}

SolveQuality PredictorCorrector::solve(const Accuracy& accuracy, PrimalDual& into,
                                       StepLengths& lengths) {
    const SolveQuality quality = newton_.solve(state_.stationarity, state_.defects, accuracy, into);
    lengths = state_.steps_to_boundary(into, 2);
    return quality;
}

SolveQuality PredictorCorrector::aim(PetscReal mu, const Accuracy& accuracy) {
    newton_.aim_at(mu);
    return solve(accuracy, step, reach);
}

PetscReal PredictorCorrector::predict(const Accuracy& accuracy, SolveQuality& quality) {
    quality = aim(0, accuracy);
    const PetscReal mu = state_.mean_complementarity();
    const PetscReal reached = state_.mean_complementarity(step, at_most_one(reach));
    return mu * std::pow(std::clamp<PetscReal>(reached / mu, 0, 1), 3);
}

SolveQuality PredictorCorrector::correct(PetscReal mu, const Accuracy& accuracy) {
    // After a short predictor, the full second-order term would describe a step never taken.
    newton_.aim_at(mu, step, std::min<PetscReal>(1, 10 * reach.shorter()));
    return solve(accuracy, step, reach);
}

void PredictorCorrector::center(PetscReal mu, int most_solves, const Accuracy& accuracy) {
    constexpr PetscReal spread = 10;  // products within this factor of mu are left alone
    const PrimalDual& now = state_.now;
    for (int solves = 0; solves < most_solves; ++solves) {
        const StepLengths had = at_most_one(reach);
        if (had.shorter() > 0.9) return;
        const StepLengths wish = at_most_one({1.5 * had.primal + 0.2, 1.5 * had.dual + 0.2});
        for (std::size_t k = 0; k < now.gaps.size(); ++k) {
            const PetscReal product = (now.gaps[k] + wish.primal * step.gaps[k]) *
                                      (now.multipliers[k] + wish.dual * step.multipliers[k]);
            const PetscReal change = std::clamp(product, mu / spread, mu * spread) - product;
            newton_.targets[k] += std::max(change, -mu * spread);
        }
        if (!trial_) trial_.emplace(state_.model, state_.sides);
        StepLengths lengths;
        if (solve(accuracy, *trial_, lengths) == SolveQuality::failed) return;
        const StepLengths got = at_most_one(lengths);
        if (got.primal * got.dual < 1.02 * had.primal * had.dual) return;
        std::swap(step, *trial_);
        reach = lengths;
    }
}

}  // namespace talweg::internal
