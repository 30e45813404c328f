#include "methods/interior_point/convex_residuals.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/matrices.hpp"

namespace talweg::internal {

void make_rows_elastic(InteriorState& state, PetscReal elasticity, PetscReal pull) {
    {
        const Reading x(state.now.x), g(state.gradient), scale(state.scaling.variables);
        const Writing residual(state.stationarity);
        for (std::size_t i = 0; i < x.size(); ++i)
            residual[i] += pull * x[i] / (scale[i] * scale[i]) - g[i];
    }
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
