#include "methods/interior_point/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter;

PetscReal suggested_mu(const InteriorProblem& problem, const Iterate& now,
                       const Direction& predictor) {
    const PetscReal mu = problem.mean_product(now);
    const PetscReal reached = problem.mean_product(now, predictor, predictor.reach.times(1));
    return mu * std::pow(std::clamp<PetscReal>(reached / mu, 0, 1), p::centering_power);
}

Direction corrected(const NewtonStep& newton, const Iterate& now, Direction predictor, PetscReal mu,
                    const Accuracy& accuracy, Correctors correctors) {
    const PetscReal weight =
        correctors.cautious
            ? std::min<PetscReal>(1, predictor.reach.shorter() / p::trusted_predictor)
            : 1;
    Reals targets(now.gaps.size());
    for (std::size_t k = 0; k < targets.size(); ++k) {
        targets[k] = mu - weight * predictor.gaps[k] * predictor.multipliers[k];
    }
    const Aim aim{now.stationarity, now.defects, targets};
    Direction step = newton.solve(now, aim, accuracy, std::move(predictor));

    const PetscReal low = mu / p::product_spread, high = mu * p::product_spread;
    for (int tried = 0; tried < correctors.centrality && step.usable(); ++tried) {
        const StepLengths had = step.reach.times(1);
        if (had.shorter() > p::long_enough) break;
        const StepLengths wish = StepLengths{p::wish_factor * had.primal + p::wish_increment,
                                             p::wish_factor * had.dual + p::wish_increment}
                                     .times(1);
        for (std::size_t k = 0; k < targets.size(); ++k) {
            const PetscReal product = (now.gaps[k] + wish.primal * step.gaps[k]) *
                                      (now.multipliers[k] + wish.dual * step.multipliers[k]);
            const PetscReal change = std::clamp(product, low, high) - product;
            targets[k] += std::max(change, -high);
        }
        Direction longer = newton.solve(now, aim, accuracy);
        const StepLengths got = longer.reach.times(1);
        if (!longer.usable() || got.primal * got.dual < p::least_gain * had.primal * had.dual)
            break;
        step = std::move(longer);
    }
    return step;
}

}  // namespace talweg::internal::interior
