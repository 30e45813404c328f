#include "methods/interior_point/nonlinear_start.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

namespace {

/// How far inside its side a cold start lies, relative to the side and to the width.
constexpr PetscReal cold_margin = 1e-2;

/// Moves each value until it lies at least `least(k)` inside side k, but by no more than `share` of
/// the way to the opposite side.
template <class Walk, class Least>
void push_inside(const Sides& sides, Walk walk, Vec values, Vec lower_sides, Vec upper_sides,
                 PetscReal share, Least least) {
    const Reading lower(lower_sides), upper(upper_sides);
    const Writing v(values);
    walk([&](std::size_t k, PetscInt i, PetscReal sign) {
        const PetscReal margin = std::min(least(k), share * (upper[i] - lower[i]));
        if (sign * (sides.bound[k] - v[i]) < margin) v[i] = sides.bound[k] - sign * margin;
    });
}

/// Moves x inside, evaluates there, and gives each side a gap of at least `least(k)`.
template <class Least>
void place_inside(InteriorState& state, PetscReal share, Least least) {
    Model& model = state.model;
    const Sides& sides = state.sides;
    push_inside(
        sides, [&](auto visit) { sides.of_variables(visit); }, state.now.x, model.lower(),
        model.upper(), share, least);
    state.evaluate_functions("at the start point");
    if (!model.update_jacobian(state.now.x)) model.fail_at("at the start point");
    Owned<Vec> slacks = copy_of(state.c);
    push_inside(
        sides, [&](auto visit) { sides.of_rows(visit); }, slacks, model.row_lower(),
        model.row_upper(), share, least);
    std::swap(slacks, state.c);
    state.measure_gaps();
    std::swap(slacks, state.c);
}

}  // namespace

void evaluate_iterate(InteriorState& state, Derivatives& derivatives, PetscReal weight,
                      const char* where) {
    state.evaluate_functions(where);
    state.sum_row_multipliers(state.now);
    if (!derivatives.move_to(state.now.x, weight, state.now.y)) state.model.fail_at(where);
    state.assess();
}

void start_inside(InteriorState& state, Derivatives& derivatives, Vec x,
                  const WarmStart& warm_start, const Options& options) {
    PrimalDual& now = state.now;
    const bool warm = is_warm(warm_start, state.model);
    check(VecCopy(x, now.x));
    state.model.project(now.x);
    state.scaling = scale_variables(state.model, state.kkt.units());
    Reals margins(state.sides.size());
    const auto place_with_margins = [&] {
        state.each_unit([&](std::size_t k, PetscReal unit) {
            margins[k] =
                (warm ? 1e-14 : cold_margin) * std::max(unit, std::abs(state.sides.bound[k]));
        });
        place_inside(state, cold_margin, [&](std::size_t k) { return margins[k]; });
    };
    place_with_margins();
    scale_by_gradients(state.model, state.gradient, state.kkt.units(), state.scaling);
    if (state.model.traits().inequalities > 0) place_with_margins();
    derivatives.restart(state.scaling);

    if (warm) {
        if (!derivatives.move_to(now.x, 1, warm_start.y)) state.model.fail_at("at the start point");
        state.back_off_from(warm_start, options.tolerance);
        const Reals lifted = now.gaps;
        state.measure_gaps();
        const Reals present = now.gaps;
        place_inside(state, 0.5, [&](std::size_t k) {
            return lifted[k] > present[k] ? lifted[k] : std::min(lifted[k], margins[k]);
        });
    } else {
        state.take_multipliers({.y = warm_start.y});
        state.each_unit([&](std::size_t k, PetscReal unit) {
            now.multipliers[k] = options.barrier_parameter
                                     ? *options.barrier_parameter / now.gaps[k]
                                     : std::min<PetscReal>(1, 1e3 * unit / now.gaps[k]) /
                                           (unit * state.scaling.objective);
        });
    }
    state.sum_row_multipliers(now);
    if (!derivatives.move_to(now.x, 1, now.y)) state.model.fail_at("at the start point");
    state.assess();
}

namespace {

/// With linear rows the Hessian does not depend on y, and each step finds y anew.
bool multipliers_matter(const InteriorState& state, const NewtonStep& newton) {
    const Traits& traits = state.model.traits();
    return traits.equalities > 0 && !traits.linear_constraints && !newton.system().iterative();
}

/// Gives the equalities the multipliers that make the Lagrangian's gradient least, and keeps them
/// if `plausible` says so of the assessed state. Else they get those of `fallback`.
template <class Plausible>
void try_least_squares(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                       PrimalDual& step, Vec fallback, Plausible plausible) {
    const Team::Deaf until_assessed(state.model.team());
    const auto set_equalities = [&](Vec from) {
        {
            const Reading given(from);
            const Writing y(state.now.y);
            for (const PetscInt j : state.sides.equalities()) y[j] = from ? given[j] : 0;
        }
        state.assess();
    };
    set_equalities(nullptr);
    newton.aim_at_present_products();
    const bool solved = newton.prepare({}, {1, 1e-12}) == Inertia::correct &&
                        newton.solve(state.stationarity, Defects(state.sides), {.rough = true},
                                     step) <= SolveQuality::inaccurate;
    if (solved) set_equalities(step.y);
    if (!solved || !plausible()) set_equalities(fallback);
    derivatives.return_to(state.now.x, 1, state.now.y);
}

}  // namespace

void estimate_multipliers(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                          PrimalDual& step) {
    if (!multipliers_matter(state, newton)) return;
    try_least_squares(state, newton, derivatives, step, nullptr, [&] {
        check(VecPointwiseDivide(step.y, step.y, state.scaling.rows));
        return state.scaling.objective * norm(step.y, NORM_INFINITY) <= 1e3;
    });
}

void improve_multipliers(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                         PrimalDual& step) {
    if (!multipliers_matter(state, newton)) return;
    const PetscReal before = state.measurement.absolute.stationarity;
    try_least_squares(state, newton, derivatives, step, copy_of(state.now.y),
                      [&] { return state.measurement.absolute.stationarity < 0.5 * before; });
}

}  // namespace talweg::internal
