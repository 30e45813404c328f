#include "model/scaling.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// One half-step of Ruiz's method: `largest` holds the lines' largest entries before their own
/// scale. Returns how far from 1 the scaled ones were, as a factor.
PetscReal rebalance(Vec scales, Vec largest) {
    const Reading entry(largest);
    const Writing scale(scales);
    PetscReal worst = 1;
    for (std::size_t i = 0; i < scale.size(); ++i) {
        const PetscReal size = entry[i] * scale[i];
        if (size == 0) continue;
        worst = std::max(worst, std::max(size, 1 / size));
        scale[i] /= std::sqrt(size);
    }
    return worst;
}

/// Left to itself, Ruiz's method would blow up a column whose only entry is a rounding error.
void keep_near(Vec lengths, Vec scales) {
    constexpr PetscReal leeway = 100;
    const Reading length(lengths);
    const Writing scale(scales);
    for (std::size_t i = 0; i < scale.size(); ++i) {
        scale[i] = std::clamp(scale[i], length[i] / leeway, length[i] * leeway);
    }
}

/// The largest scaled slope of the objective or a row (Wächter and Biegler, 2006).
constexpr PetscReal steepest = 100;

PetscReal scale_for(PetscReal slope) {
    return slope > steepest ? steepest / slope : slope > 0 && slope < 1 ? 1 / slope : 1;
}

/// The mean size of the nonzero entries of `v` times the variables' scales.
PetscReal typical_size(Vec v, Vec scales, Team& team) {
    std::array<PetscReal, 2> sums{};
    const Reading entry(v), scale(scales);
    for (std::size_t i = 0; i < entry.size(); ++i) {
        sums[0] += std::abs(entry[i]) * scale[i];
        sums[1] += entry[i] != 0;
    }
    team.reduce(sums);
    return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

}  // namespace

Scaling unit_scaling(const Model& model) {
    Scaling scaling{1, model.new_variables(), model.new_rows()};
    check(VecSet(scaling.variables, 1));
    if (scaling.rows) check(VecSet(scaling.rows, 1));
    return scaling;
}

Scaling scale_variables(const Model& model, const Units& units) {
    // In decades. Lengths are estimates, so a user's own units are better where they are near them.
    constexpr PetscReal fair_spread = 1.7, fair_outlier = 4;
    constexpr PetscReal large_start = 10;
    Scaling scaling = unit_scaling(model);
    const Reading length(units.lengths), start(units.start);
    PetscReal squares = 0;
    for (const PetscReal own : length) squares += std::pow(std::log10(own), 2);

    const bool fair =
        model.team().sum(squares) < std::pow(fair_spread, 2) * model.traits().variables;
    const Reading stated(model.problem().typical.x);
    const Writing scale(scaling.variables);
    for (std::size_t i = 0; i < scale.size(); ++i) {
        // A start that is large shows what moves its variable may need.
        scale[i] = !fair || (!stated.empty() && stated[i] > 0) ||
                           std::abs(std::log10(length[i])) > fair_outlier
                       ? length[i]
                       : std::max<PetscReal>(1, std::abs(start[i]) / large_start);
    }
    return scaling;
}

void scale_by_gradients(Model& model, Vec gradient, const Units& units, Scaling& scaling) {
    const Owned<Vec> slopes = copy_of(gradient);
    check(VecPointwiseMult(slopes, slopes, scaling.variables));
    const PetscReal size = norm(slopes, NORM_INFINITY);
    scaling.objective = scale_for(std::max(size, std::min<PetscReal>(units.energy, 1)));
    if (Mat entries = model.jacobian_entries()) {
        // A nonlinear row may be a little flat by accident.
        const bool trusted = model.traits().linear_constraints || model.problem().states;
        largest_row_terms(as_aij(entries), scaling.variables, scaling.rows);
        for (PetscReal& row : Writing(scaling.rows)) {
            row = trusted || row > 1 || row < 1 / steepest ? scale_for(row) : 1;
        }
    }
    const Reading stated(model.problem().typical.c);
    const Writing row(scaling.rows);
    for (std::size_t j = 0; j < stated.size(); ++j) row[j] = stated[j] > 0 ? 1 / stated[j] : row[j];
}

bool rescale_if_outgrown(Model& model, Vec x, Vec gradient, const Units& units, Scaling& scaling) {
    constexpr PetscReal outgrown = 1e4;
    PetscReal excess = 0;
    {
        const Reading point(x), g(gradient), length(scaling.variables);
        for (std::size_t i = 0; i < point.size(); ++i) {
            excess = std::max({excess, std::abs(point[i]) / length[i],
                               std::abs(g[i]) * length[i] * scaling.objective / steepest});
        }
    }
    if (model.team().max(excess) < outgrown) return false;
    check(VecPointwiseMaxAbs(scaling.variables, scaling.variables, x));
    scale_by_gradients(model, gradient, units, scaling);
    return true;
}

Scaling equilibrate(Model& model, Vec gradient, const Units& units) {
    Scaling scaling = unit_scaling(model);
    check(VecCopy(units.lengths, scaling.variables));
    const Owned<Vec> columns = model.new_variables();
    if (Mat entries = model.jacobian_entries()) {
        const Owned<Mat> jacobian = as_aij(entries);
        const Owned<Vec> rows = model.new_rows();
        largest_row_terms(jacobian, scaling.variables, scaling.rows);
        for (PetscReal& scale : Writing(scaling.rows)) scale = scale > 0 ? 1 / scale : 1;
        for (int sweep = 0; sweep < 10 && !model.problem().states; ++sweep) {
            largest_row_terms(jacobian, scaling.variables, rows);
            largest_column_terms(jacobian, scaling.rows, columns);
            const PetscReal worst =
                std::max(rebalance(scaling.rows, rows), rebalance(scaling.variables, columns));
            keep_near(units.lengths, scaling.variables);
            if (model.team().max(worst) < 1.5) break;
        }
    }
    PetscReal size = typical_size(gradient, scaling.variables, model.team());
    if (Mat entries = model.hessian_entries()) {
        largest_row_terms(as_aij(entries), scaling.variables, columns);
        size = std::max(size, typical_size(columns, scaling.variables, model.team()));
    }
    scaling.objective = size > 0 ? 1 / size : 1;
    return scaling;
}

}  // namespace talweg::internal
