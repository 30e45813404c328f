#include "methods/interior_point/trial_point.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

TrialPoint::TrialPoint(InteriorState& state, Derivatives& derivatives)
    : point(state.model, state.sides),
      c(state.model.new_rows()),
      defects(state.sides),
      state_(state),
      derivatives_(derivatives),
      gradient_(state.model.new_variables()),
      gradient_comes_with_value_(!state.model.problem().objective.value) {}

bool TrialPoint::place(const PrimalDual& step, PetscReal length) {
    Model& model = state_.model;
    check(VecWAXPY(point.x, length, step.x, state_.now.x));
    model.project(point.x);  // against rounding
    for (std::size_t k = 0; k < point.gaps.size(); ++k) {
        point.gaps[k] = state_.now.gaps[k] + length * step.gaps[k];
    }
    const std::optional<PetscReal> f = gradient_comes_with_value_
                                           ? model.value_and_gradient(point.x, gradient_)
                                           : model.value(point.x);
    objective_ = f.value_or(0);
    const bool accepted = f && model.constraints(point.x, c);
    blocked_ |= !accepted;
    return accepted;
}

Merit TrialPoint::merit(PetscReal mu) {
    state_.find_defects(point.x, c, point.gaps, defects);
    const Reading scale(state_.scaling.rows);
    state_.sides.of_rows([&](std::size_t k, PetscInt j, PetscReal) {
        // Without a limit, a wild step into the feasible set would look like a gain.
        const PetscReal most = 1000 * std::max(point.gaps[k], 1 / scale[j]);
        const PetscReal growth = std::clamp<PetscReal>(defects.gaps[k], 0, most);
        point.gaps[k] += growth;
        defects.gaps[k] -= growth;
    });
    return merit_of(objective_, point.gaps, defects, mu);
}

Merit TrialPoint::current_merit(PetscReal mu) const {
    return merit_of(state_.objective, state_.now.gaps, state_.defects, mu);
}

Merit TrialPoint::merit_of(PetscReal objective, const Reals& gaps, const Defects& misses,
                           PetscReal mu) const {
    std::array<PetscReal, 2> sums{};
    auto& [violation, logarithms] = sums;
    const Reading scale(state_.scaling.rows);
    state_.sides.of_rows([&, &violation = violation](std::size_t k, PetscInt j, PetscReal) {
        violation += scale[j] * std::abs(misses.gaps[k]);
    });
    for (std::size_t e = 0; e < misses.equalities.size(); ++e) {
        violation += scale[state_.sides.equalities()[e]] * std::abs(misses.equalities[e]);
    }
    for (const PetscReal gap : gaps) logarithms += std::log(gap);
    state_.model.team().reduce(sums);
    const PetscReal weight = state_.scaling.objective;
    return {violation, weight * (objective - mu * logarithms),
            weight * (state_.kkt.units().variation(objective) + mu * std::abs(logarithms))};
}

void TrialPoint::move_multipliers(const PrimalDual& step, StepLengths lengths, PetscReal mu) {
    constexpr PetscReal band = 1e10;
    const PrimalDual& now = state_.now;
    for (std::size_t k = 0; k < point.multipliers.size(); ++k) {
        const PetscReal central = mu / point.gaps[k];
        point.multipliers[k] = std::clamp(now.multipliers[k] + lengths.dual * step.multipliers[k],
                                          central / band, central * band);
    }
    if (point.y) check(VecWAXPY(point.y, lengths.primal, step.y, now.y));
}

bool TrialPoint::commit(PetscReal weight) {
    blocked_ = true;
    if (!gradient_comes_with_value_ && !state_.model.gradient(point.x, gradient_)) return false;
    state_.sum_row_multipliers(point);
    derivatives_.before_move(state_.now.x, state_.gradient, point.y);
    if (!derivatives_.move_to(point.x, weight, point.y)) {
        derivatives_.return_to(state_.now.x, weight, state_.now.y);
        return false;
    }
    blocked_ = false;
    exchange();
    if (weight != 0) derivatives_.after_move(state_.now.x, state_.gradient, state_.now.y);
    return true;
}

void TrialPoint::roll_back() {
    const Team::Deaf until_restored(state_.model.team());
    derivatives_.return_to(point.x, 1, point.y);
    exchange();
}

bool TrialPoint::differs_from_iterate() const {
    const PetscReal fall = state_.objective - objective_;
    if (std::abs(fall) > state_.kkt.units().error_of(objective_, 1e-11)) return true;
    if (state_.measurement.relative.feasibility <= 1e-12) return false;
    const PetscReal before = current_merit(0).violation;
    return std::abs(merit_of(0, point.gaps, defects, 0).violation - before) > 1e-11 * before;
}

void TrialPoint::exchange() {
    const Team::Deaf until_assessed(state_.model.team());
    std::swap(point, state_.now);
    std::swap(c, state_.c);
    std::swap(defects, state_.defects);
    std::swap(gradient_, state_.gradient);
    std::swap(objective_, state_.objective);
    state_.assess();
}

}  // namespace talweg::internal
