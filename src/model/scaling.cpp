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
    constexpr PetscReal limit = 1e8;
    const Reading entry(largest);
    const Writing scale(scales);
    PetscReal worst = 1;
    for (std::size_t i = 0; i < scale.size(); ++i) {
        const PetscReal size = entry[i] * scale[i];
        if (size == 0) continue;
        worst = std::max(worst, std::max(size, 1 / size));
        scale[i] = std::clamp(scale[i] / std::sqrt(size), 1 / limit, limit);
    }
    return worst;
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

Scaling scale_by_gradients(Model& model, Vec gradient, PetscReal gradient_unit) {
    const auto scale_down = [](PetscReal size) {
        return size > 100 ? std::max(100 / size, 1e-8) : 1;
    };
    Scaling scaling = unit_scaling(model);
    const PetscReal size = norm(gradient, NORM_INFINITY);
    // A unit in the dual norm of an inner product says nothing about the size of entries.
    if (model.traits().inner_product) gradient_unit = size > 0 ? size : 1;
    scaling.objective = scale_down(size) / std::min<PetscReal>(1, std::max(gradient_unit, size));
    if (Mat entries = model.jacobian_entries()) {
        const bool trusted = model.traits().linear_constraints || model.problem().states;
        largest_row_terms(as_aij(entries), nullptr, scaling.rows);
        for (PetscReal& row : Writing(scaling.rows)) {
            row = trusted && row > 0 && row < 1 ? 1 / row : scale_down(row);
        }
    }
    return scaling;
}

Scaling equilibrate(Model& model, Vec gradient) {
    Scaling scaling = unit_scaling(model);
    const Owned<Vec> columns = model.new_variables();
    if (Mat entries = model.jacobian_entries()) {
        const Owned<Mat> jacobian = as_aij(entries);
        const Owned<Vec> rows = model.new_rows();
        // Rows first: their units are arbitrary, while a user's variables mostly have a fair size.
        largest_row_terms(jacobian, nullptr, scaling.rows);
        for (PetscReal& scale : Writing(scaling.rows)) scale = scale > 0 ? 1 / scale : 1;
        for (int sweep = 0; sweep < 10 && !model.problem().states; ++sweep) {
            largest_row_terms(jacobian, scaling.variables, rows);
            largest_column_terms(jacobian, scaling.rows, columns);
            const PetscReal worst =
                std::max(rebalance(scaling.rows, rows), rebalance(scaling.variables, columns));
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
