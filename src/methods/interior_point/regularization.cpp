#include "methods/interior_point/regularization.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

bool Regularization::raise() {
    shifts_ = {100 * shifts_.primal, 100 * shifts_.dual};
    return std::max(shifts_.primal, shifts_.dual) < 1e-2;
}

void Regularization::rebalance(InteriorState& state, bool with_gradient) {
    // Means of square roots, so that a few huge entries do not decide.
    std::array<PetscReal, 3> sums{};
    auto& [variables, gradient, multipliers] = sums;
    const Reading x(state.now.x), y(state.now.y), g(state.gradient);
    const Reading variable_scale(state.scaling.variables), row_scale(state.scaling.rows);
    for (std::size_t i = 0; i < x.size(); ++i) {
        variables += std::sqrt(std::abs(x[i]) / variable_scale[i]);
        if (with_gradient) gradient += std::sqrt(std::abs(g[i]) * variable_scale[i]);
    }
    for (std::size_t j = 0; j < y.size(); ++j)
        multipliers += std::sqrt(std::abs(y[j]) / row_scale[j]);
    state.model.team().reduce(sums);

    const Traits& traits = state.model.traits();
    const PetscReal dual =
        std::max(gradient / traits.variables, multipliers / std::max<PetscInt>(traits.rows, 1));
    const PetscReal wanted = std::pow(variables / traits.variables / dual, 2);
    PetscReal& scale = state.scaling.objective;
    // A new scale costs an assembly, so small changes are passed over.
    if (wanted > 0 && std::isfinite(wanted) && (wanted > 4 * scale || wanted < scale / 4)) {
        scale = std::clamp(wanted, scale / 1e4, scale * 1e4);
    }
}

void Regularization::review(bool stationarity_lags, bool feasibility_lags, int patience) {
    lagging_steps_ = stationarity_lags || feasibility_lags ? lagging_steps_ + 1 : 0;
    if (lagging_steps_ < patience) return;
    const auto lower = [](PetscReal& shift) { shift = std::max<PetscReal>(shift / 1000, 1e-20); };
    if (stationarity_lags) lower(shifts_.primal);
    if (feasibility_lags) lower(shifts_.dual);
    lagging_steps_ = 1;
    insists_ = true;
}

void Regularization::archive(Archive& archive) {
    archive.number("primal_shift", shifts_.primal);
    archive.number("dual_shift", shifts_.dual);
    archive.number("lagging_steps", lagging_steps_);
    archive.number("insists", insists_);
}

}  // namespace talweg::internal
