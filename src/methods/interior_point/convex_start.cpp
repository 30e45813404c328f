#include "methods/interior_point/convex_start.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

namespace {

/// Each side's gap, but no more than a multiple of the size of what it bounds.
Reals gaps_within_reach(const InteriorState& state) {
    constexpr PetscReal reach = 100;
    const Owned<Vec> sizes = state.kkt.units().lengths_at(state.now.x);
    const Owned<Vec> row_sizes = state.model.row_terms(sizes);
    Reals gaps = state.now.gaps;
    state.sides.each(Reading(sizes), Reading(row_sizes),
                     [&](std::size_t k, PetscReal size, PetscReal) {
                         if (size > 0) gaps[k] = std::min(gaps[k], reach * size);
                     });
    return gaps;
}

/// Shifts the scaled gaps, and the scaled multipliers, each by one amount. A side that is out of
/// reach has no say in that, or it would draw x to the middle of its box, where digits are lost.
void shift_inside(InteriorState& state, bool generous) {
    const Reals gaps = generous ? state.now.gaps : gaps_within_reach(state);
    Reals& multipliers = state.now.multipliers;
    const PetscReal weight = state.scaling.objective;

    std::array<PetscReal, 2> shifts{};
    state.each_unit([&](std::size_t k, PetscReal unit) {
        shifts[0] = std::max(shifts[0], -1.5 * gaps[k] / unit);
        shifts[1] = std::max(shifts[1], -1.5 * multipliers[k] * unit * weight);
    });
    state.model.team().reduce({}, shifts);
    for (PetscReal& shift : shifts) shift = std::max<PetscReal>(shift, 1e-2);

    std::array<PetscReal, 3> sums{};
    state.each_unit([&](std::size_t k, PetscReal unit) {
        const PetscReal gap = gaps[k] / unit + shifts[0];
        const PetscReal multiplier = multipliers[k] * unit * weight + shifts[1];
        sums[0] += gap * multiplier;
        sums[1] += gap;
        sums[2] += multiplier;
    });
    state.model.team().reduce(sums);
    shifts[0] += 0.5 * sums[0] / sums[2];
    shifts[1] += 0.5 * sums[0] / sums[1];
    state.each_unit([&](std::size_t k, PetscReal unit) {
        state.now.gaps[k] += shifts[0] * unit;
        multipliers[k] += shifts[1] / (unit * weight);
        multipliers[k] *= (gaps[k] + shifts[0] * unit) / state.now.gaps[k];
    });
}

}  // namespace

void start_by_least_squares(InteriorState& state, NewtonStep& newton, const Curvature& curvature,
                            PrimalDual& step, bool generous) {
    const auto evaluate = [&] {
        state.evaluate_functions("at the start point");
        state.assess();
    };
    PrimalDual& now = state.now;
    Defects& defects = state.defects;
    const PetscReal weight = state.scaling.objective;
    const bool iterative = newton.system().iterative();
    const Accuracy accuracy{.relative = iterative ? 1e-2 : 1e-6, .rough = true};

    // With scaled gaps and multipliers of 1, each side acts as a spring of unit stiffness.
    state.take_multipliers({});
    evaluate();
    state.each_unit([&](std::size_t k, PetscReal unit) {
        now.gaps[k] = unit;
        now.multipliers[k] = 1 / (unit * weight);
        newton.targets[k] = 1 / weight;
    });
    newton.prepare(curvature, {1e-6, iterative ? 0 : 1e-8});

    // The least move that meets the equalities. A spring pulls only where its side is violated.
    state.find_defects(now.x, state.c, Reals(now.gaps.size()), defects);
    for (PetscReal& defect : defects.gaps) defect = std::min<PetscReal>(defect, 0);
    check(VecSet(state.stationarity, 0));
    if (newton.solve(state.stationarity, defects, accuracy, step) != SolveQuality::failed) {
        check(VecAXPY(now.x, 1, step.x));
    }
    std::ranges::fill(now.multipliers, 0);
    evaluate();

    // The least multipliers that balance the gradient there.
    state.each_unit(
        [&](std::size_t k, PetscReal unit) { now.multipliers[k] = 1 / (unit * weight); });
    std::ranges::fill(defects.gaps, 0);
    std::ranges::fill(defects.equalities, 0);
    const bool solved =
        newton.solve(state.stationarity, defects, accuracy, step) != SolveQuality::failed;
    if (solved) {
        state.take_multipliers({.y = step.y});
        now.multipliers = step.multipliers;
    }
    state.measure_gaps();
    if (state.sides.total() > 0) shift_inside(state, generous);
}

}  // namespace talweg::internal
