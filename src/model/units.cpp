#include "model/units.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "model/common_level.hpp"
#include "model/length_fit.hpp"
#include "model/nearby.hpp"
#include "petsc/magnitudes.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

// Disproportions between a probe of the curvature and the lengths that come of it.
constexpr PetscReal misleading_probe = 1e4;
constexpr PetscReal fair_probe = 10;
constexpr int most_new_probes = 4;
/// A first step within this factor of the guessed lengths bears them out.
constexpr PetscReal fair_step = 100;

/// The typical size of the entries; nothing if all are zero.
std::optional<PetscReal> level_of(Vec v, Team& team) {
    CommonLevel level;
    for (const PetscReal entry : Reading(v)) {
        if (std::isnormal(entry)) level.add(std::log(std::abs(entry)));
    }
    const std::optional<PetscReal> found = level.find(team);
    return found ? std::optional(std::exp(*found)) : std::nullopt;
}

/// No variable is longer than its bounds, or the set, allow.
void confine(Model& model, Vec x, Vec lengths) {
    PetscReal widest = PETSC_MAX_REAL;
    if (model.traits().set && model.traits().can_project) {
        const Owned<Vec> far = model.new_variables(), widths = model.new_variables();
        const auto across = [&](Vec move, Vec width) {
            place_nearby(model, x, 1, move, width);
            place_nearby(model, x, -1, move, far);
            check(VecAXPY(width, -1, far));
        };
        probe_magnitudes(across, lengths, widths, 1);
        if (const PetscReal width = norm(widths, NORM_INFINITY); width > 0) widest = width;
    }
    const Reading lower(model.lower()), upper(model.upper());
    const Writing length(lengths);
    for (std::size_t i = 0; i < length.size(); ++i) {
        const PetscReal box = lower.empty() ? 0 : std::max(-lower[i], upper[i]);
        length[i] = std::min({length[i], widest, box > 0 ? box : widest});
    }
}

/// The Hessian's diagonal, or without entries about that.
Owned<Vec> curvatures_at(Model& model, Vec x, Vec gradient, Vec lengths, bool with_hessian) {
    Owned<Vec> diagonal = model.new_variables();
    Mat hessian = model.quadratic() ? model.quadratic()->matrix : nullptr;
    if (!model.quadratic() && with_hessian) {
        if (!model.update_hessian(x, 1, model.new_rows())) return {};
        hessian = model.hessian();
    }
    if (hessian && has_entries(hessian)) {
        check(MatGetDiagonal(as_aij(hessian), diagonal));
        return diagonal;
    }
    if (hessian || model.quadratic()) {
        diagonal = model.hessian_terms(hessian, lengths);
    } else {
        probe_curvature(model, x, gradient, lengths, diagonal, 1);
    }
    check(VecPointwiseDivide(diagonal, diagonal, lengths));
    return diagonal;
}

/// Where a variable has a curvature, its slope tells its length and not the energy. Moves it out of
/// `slopes` then.
Owned<Vec> take_newton_lengths(const Model& model, Vec slopes, Vec curvatures) {
    Owned<Vec> lengths = model.new_variables();
    const Reading curvature(curvatures), lower(model.lower()), upper(model.upper());
    const Writing slope(slopes), length(lengths);
    for (std::size_t i = 0; i < curvature.size(); ++i) {
        const PetscReal box = lower.empty() ? no_bound : std::max(-lower[i], upper[i]);
        if (!(std::abs(slope[i]) < box * std::abs(curvature[i]))) continue;
        length[i] = std::exchange(slope[i], 0) / curvature[i];
    }
    return lengths;
}

/// A callback may hold a row's constant in its value, and not in its side.
void add_violations(Model& model, Vec x, Vec sides) {
    const Owned<Vec> values = model.new_rows();
    if (!values || !model.constraints(x, values)) return;
    const Reading c(values);
    const Writing side(sides);
    for (std::size_t j = 0; j < c.size(); ++j) {
        if (side[j] == 0) side[j] = std::abs(c[j]);
    }
}

/// The model compares the values of rows that are said to be affine. It needs a second point.
void try_rows_nearby(Model& model, Vec x, Vec lengths) {
    if (!model.traits().can_project) return;
    const Owned<Vec> move = model.new_variables(), nearby = model.new_variables();
    fill_irregularly(move);
    check(VecPointwiseMult(move, move, lengths));
    place_nearby(model, x, 0.1, move, nearby);
    std::ignore = model.constraints(nearby, model.new_rows());
}

/// A shell has no entries to tie variables to rows, but tells how far x must go to reach the sides.
Owned<Vec> reach_of_shell(Model& model, Vec sides, Vec lengths) {
    const Owned<Vec> shares = model.row_terms(lengths);
    check(VecPointwiseDivide(shares, sides, shares));
    Owned<Vec> reach = copy_of(lengths);
    check(VecScale(reach, geometric_mean(shares, model.team())));
    return reach;
}

void include(Vec lengths, Vec others) { check(VecPointwiseMaxAbs(lengths, lengths, others)); }

/// The largest ratio of two entries over the least.
PetscReal disproportion(Vec lengths, Vec others) {
    const Owned<Vec> ratios = filled_like(lengths);
    check(VecPointwiseDivide(ratios, lengths, others));
    PetscReal least = 0;
    check(VecMin(ratios, nullptr, &least));
    return norm(ratios, NORM_INFINITY) / least;
}

}  // namespace

PetscReal work_of(Vec x, Vec force) {
    const Reading point(x), g(force);
    PetscReal work = 0;
    for (std::size_t i = 0; i < point.size(); ++i) work += std::abs(g[i] * point[i]);
    return work;
}

Owned<Vec> Units::sizes_at(Vec x) const {
    Owned<Vec> sizes = workspace_like(x);
    const Reading point(x), length(lengths);
    const Writing size(sizes);
    for (std::size_t i = 0; i < size.size(); ++i) {
        size[i] = std::max(std::abs(point[i]), std::min(least_share * length[i], largest_scale));
    }
    return sizes;
}

Owned<Vec> Units::lengths_at(Vec x) const {
    Owned<Vec> sizes = workspace_like(x);
    check(VecPointwiseMaxAbs(sizes, x, lengths));
    return sizes;
}

PetscReal Units::extent_of(Vec v) const {
    const Reading entry(v), length(lengths);
    PetscReal extent = 0;
    for (std::size_t i = 0; i < entry.size(); ++i)
        extent = larger(extent, std::abs(entry[i]) / length[i]);
    return Team(comm_of(v)).max(extent);
}

PetscReal Units::common_length() const {
    Team team(comm_of(lengths));
    const PetscReal mean = geometric_mean(lengths, team);
    return mean > 1e-2 && mean < 1e2 ? 1 : mean;
}

PetscReal Units::energy_at(PetscReal work) const {
    const PetscReal least = std::min<PetscReal>(sure_energy / 1000, 1);
    return std::clamp(work / global_size(lengths), least, energy);
}

PetscReal Units::objective_scale(PetscReal work) const {
    return work + energy_at(0) * global_size(lengths);
}

PetscReal Units::variation(PetscReal f) const {
    const PetscReal typical = energy * global_size(lengths);
    return std::clamp<PetscReal>(std::abs(f), std::min<PetscReal>(typical, 1), typical);
}

Units find_units(Model& model, const Survey& survey, bool with_hessian) {
    const Traits& traits = model.traits();
    Vec x = survey.x, guess = survey.guess;
    // A bound may be far too wide, and the start of an LP or a QP means little.
    const bool program = model.quadratic() && traits.linear_constraints;
    Evidence evidence{.lengths = program ? model.new_variables() : copy_of(survey.sizes),
                      .hints = sizes_of_sides(model.lower(), model.upper()),
                      .sides = sizes_of_sides(model.row_lower(), model.row_upper())};
    if (!evidence.hints) evidence.hints = survey.sizes;
    const TypicalSizes& stated = model.problem().typical;
    Vec gradient = program ? model.quadratic()->linear : survey.gradient;
    if (model.problem().constraints.value) add_violations(model, x, evidence.sides);
    take_stated_sizes(stated.c, evidence.sides);
    if (traits.rows > 0 && model.update_jacobian(x)) {
        if (has_entries(model.jacobian())) {
            evidence.jacobian = model.jacobian();
        } else {
            include(evidence.lengths, reach_of_shell(model, evidence.sides, guess));
        }
    }
    const auto fit = [&](Vec probes) {
        Evidence all = evidence;
        all.lengths = copy_of(evidence.lengths);
        if (survey.f) {
            all.slopes = gradient ? copy_of(gradient) : model.new_variables();
            all.curvatures = curvatures_at(model, x, gradient, probes, with_hessian);
            include(all.lengths, take_newton_lengths(model, all.slopes, all.curvatures));
        }
        take_stated_sizes(stated.x, all.lengths);
        Units fitted = fit_units(model, all);
        take_stated_sizes(stated.x, fitted.lengths);
        return fitted;
    };
    Units units = fit(guess);
    // A probe whose entries are out of proportion shows each variable its neighbours' curvature.
    const bool probed = !model.quadratic() && !(with_hessian && model.hessian_entries());
    if (probed && disproportion(guess, units.lengths) > misleading_probe) {
        for (int probes = 0; probes < most_new_probes; ++probes) {
            confine(model, x, units.lengths);
            const Owned<Vec> tried = units.lengths;
            units = fit(tried);
            if (disproportion(tried, units.lengths) < fair_probe) break;
        }
    }
    confine(model, x, units.lengths);
    if (model.problem().constraints.value && traits.linear_constraints)
        try_rows_nearby(model, x, units.lengths);
    units.start = survey.x;
    units.start_objective = survey.f.value_or(0);
    return units;
}

std::optional<Units> guess_units(Model& model, const Survey& survey) {
    if (!survey.f) return std::nullopt;
    const Owned<Vec> lengths = copy_of(survey.guess), works = model.new_variables();
    confine(model, survey.x, lengths);
    check(VecPointwiseMult(works, survey.gradient, lengths));
    const std::optional<PetscReal> energy = level_of(works, model.team());
    if (!energy) return std::nullopt;
    return Units{lengths, *energy, *energy, survey.x, *survey.f};
}

std::optional<PetscReal> energy_of_first_step(Model& model, const Units& guessed, Vec gradient,
                                              Vec next_x, Vec next_gradient) {
    const Owned<Vec> works = model.new_variables();
    check(VecWAXPY(works, -1, guessed.start, next_x));
    const PetscReal extent = guessed.extent_of(works);
    if (!(extent * fair_step >= 1 && extent <= fair_step)) return std::nullopt;
    std::array<PetscReal, 2> extremes{0, -PETSC_MAX_REAL};
    auto& [largest, minus_least] = extremes;
    {
        const Reading g(gradient), next_g(next_gradient), length(guessed.lengths);
        const Reading lower(model.lower()), upper(model.upper());
        const Writing work(works);
        for (std::size_t i = 0; i < work.size(); ++i) {
            if (!lower.empty() && lower[i] == upper[i]) continue;
            work[i] = std::max(std::abs(g[i]), std::abs(next_g[i] - g[i]) / extent) * length[i];
            largest = std::max(largest, work[i]);
            minus_least = std::max(minus_least, -work[i]);
        }
    }
    model.team().reduce({}, extremes);
    if (!(largest <= -minus_least * misleading_probe)) return std::nullopt;
    return level_of(works, model.team());
}

}  // namespace talweg::internal
