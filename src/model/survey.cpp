#include "model/survey.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/common_level.hpp"
#include "model/nearby.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A start below this is either in tiny units, or the rounding error of a zero.
constexpr PetscReal suspect_size = 1e-12;
/// A gradient that changes by less than this share has not noticed a move. It may hold a solve.
constexpr PetscReal unnoticed = 1e-4;

/// What the start and the bounds alone suggest. An entry that rests near a bound, as those of an
/// earlier solution do, is no guide.
Owned<Vec> guess_lengths(Model& model, Vec x, Vec bounds) {
    CommonLevel level;
    for (const PetscReal entry : Reading(x)) {
        if (entry != 0) level.add(std::log(std::abs(entry)));
    }
    const std::optional<PetscReal> found = level.find(model.team(), true);
    const PetscReal bounded = found || !bounds ? 0 : geometric_mean(bounds, model.team());
    const PetscReal typical = found ? std::exp(*found) : bounded > 0 && bounded < 1 ? bounded : 1;
    Owned<Vec> lengths = copy_of(x);
    const Reading lower(model.lower()), upper(model.upper());
    const Writing length(lengths);
    for (std::size_t i = 0; i < length.size(); ++i) {
        const bool by_zero = !lower.empty() && (lower[i] == 0 || upper[i] == 0);
        length[i] =
            std::abs(length[i]) > (by_zero ? 1e-4 * typical : 0) ? std::abs(length[i]) : typical;
    }
    return lengths;
}

/// Callbacks may have no value on a bound.
void step_off_bounds(const Model& model, Vec lengths, Vec x) {
    const Reading lower(model.lower()), upper(model.upper()), length(lengths);
    const Writing point(x);
    for (std::size_t i = 0; i < lower.size(); ++i) {
        const PetscReal margin = 1e-2 * std::min(length[i], upper[i] - lower[i]);
        if (point[i] == lower[i]) {
            point[i] += margin;
        } else if (point[i] == upper[i]) {
            point[i] -= margin;
        }
    }
}

/// The gradient at twice a start that may be noise. Null for any other start.
Owned<Vec> gradient_beyond_suspect(Model& model, Vec x) {
    const Traits& traits = model.traits();
    if (traits.rows > 0 || !traits.can_project || model.quadratic()) return {};
    const PetscReal size = norm(x, NORM_INFINITY);
    if (!(size > 0 && size < suspect_size)) return {};
    const Owned<Vec> beyond = model.new_variables();
    Owned<Vec> gradient = model.new_variables();
    place_nearby(model, x, 1, x, beyond);
    return model.value_and_gradient(beyond, gradient) ? gradient : Owned<Vec>();
}

}  // namespace

Owned<Vec> sizes_of_sides(Vec lower_sides, Vec upper_sides) {
    Owned<Vec> sizes = copy_of(lower_sides);
    const Reading upper(upper_sides);
    const Writing size(sizes);
    const auto telling = [](PetscReal side) { return side != 0 ? std::abs(side) : no_bound; };
    for (std::size_t i = 0; i < size.size(); ++i) {
        size[i] = std::min(telling(size[i]), telling(upper[i]));
        if (!is_bound(size[i])) size[i] = 0;
    }
    return sizes;
}

PetscReal geometric_mean(Vec v, Team& team) {
    std::array<PetscReal, 2> sums{};
    for (const PetscReal entry : Reading(v)) {
        if (!std::isnormal(entry)) continue;
        sums[0] += std::log(std::abs(entry));
        ++sums[1];
    }
    team.reduce(sums);
    return sums[1] > 0 ? std::exp(sums[0] / sums[1]) : 0;
}

void take_stated_sizes(Vec stated, Vec sizes) {
    if (!stated || !sizes) return;
    const Reading given(stated);
    const Writing size(sizes);
    for (std::size_t i = 0; i < size.size(); ++i) size[i] = given[i] > 0 ? given[i] : size[i];
}

Survey survey_start(Model& model, Vec start) {
    // A checkpoint keeps only the projected start, and must lead to the same units.
    const Owned<Vec> x = copy_of(start), gradient = model.new_variables();
    if (model.traits().can_project) model.project(x);
    // The start comes last, so that further derivatives there follow its evaluation.
    const Owned<Vec> change = gradient_beyond_suspect(model, x);
    std::optional<PetscReal> f = model.value_and_gradient(x, gradient);

    const Owned<Vec> sizes = copy_of(x);
    if (f && change) {
        check(VecAXPY(change, -1, gradient));
        if (norm(change) < unnoticed * norm(gradient)) check(VecSet(sizes, 0));
    }
    const Owned<Vec> guess =
        guess_lengths(model, sizes, sizes_of_sides(model.lower(), model.upper()));
    take_stated_sizes(model.problem().typical.x, guess);

    // A start outside the domain is for the method to mend or to report.
    if (!f && model.traits().bounds) {
        step_off_bounds(model, guess, x);
        f = model.value_and_gradient(x, gradient);
    }
    return {sizes, guess, x, gradient, f};
}

}  // namespace talweg::internal
