#include "methods/interior_point/convex_residuals.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/matrices.hpp"

namespace talweg::internal {

namespace {

/// What the stricter measures may exceed the tolerance by.
constexpr PetscReal leeway = 10;

PetscReal stationarity_by_columns(const InteriorState& state) {
    Model& model = state.model;
    const Owned<Vec> terms = model.new_variables();
    largest_column_terms(as_aij(model.jacobian_entries()), state.now.y, terms);
    const PetscReal floor =
        std::max(state.units().gradient, 1e-5 * state.measurement.gradient_scale);
    const Reading residual(state.stationarity), g(state.gradient), term(terms);
    PetscReal largest = 0;
    for (std::size_t i = 0; i < g.size(); ++i) {
        largest =
            std::max(largest, std::abs(residual[i]) / std::max({floor, std::abs(g[i]), term[i]}));
    }
    return model.team().max(largest);
}

}  // namespace

Residuals strict_residuals(const InteriorState& state, bool by_columns) {
    const PrimalDual& now = state.now;
    PetscReal products = 0;
#pragma omp simd reduction(+ : products)
    for (std::size_t k = 0; k < now.gaps.size(); ++k) {
        products += now.multipliers[k] * std::abs(now.gaps[k] + state.defects.gaps[k]);
    }
    const Measurement& measurement = state.measurement;
    const PetscReal gap = state.model.team().sum(products) / measurement.objective_scale;
    Residuals strict = measurement.relative;
    strict.complementarity =
        larger(strict.complementarity, std::max(gap, measurement.imbalance / leeway));
    if (by_columns && state.model.jacobian_entries()) {
        strict.stationarity = larger(strict.stationarity, stationarity_by_columns(state) / leeway);
    }
    return strict;
}

void make_rows_elastic(InteriorState& state, PetscReal elasticity) {
    check(VecAXPY(state.stationarity, -1, state.gradient));
    const Owned<Vec> yielded = copy_of(state.c);
    {
        const Reading y(state.now.y), scale(state.scaling.rows);
        const Writing c(yielded);
        for (std::size_t j = 0; j < c.size(); ++j)
            c[j] -= elasticity * y[j] / (scale[j] * scale[j]);
    }
    state.find_defects(state.now.x, yielded, state.now.gaps, state.defects);
}

}  // namespace talweg::internal
