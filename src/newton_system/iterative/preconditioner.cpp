#include "newton_system/iterative/preconditioner.hpp"

#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

/// Both are 1 in the scaled problem.
void Preconditioner::measure(const NewtonMatrix& matrix, const Measures& measures) {
    const auto fill = [](Vec scales, PetscReal factor, Vec weights, Vec naturals) {
        const Reading scale(scales);
        const Writing weight(weights), natural(naturals);
        for (std::size_t i = 0; i < weight.size(); ++i) {
            weight[i] = factor * scale[i];
            natural[i] = 1 / (weight[i] * weight[i]);
        }
    };
    const Scaling& scaling = *matrix.scaling;
    const PetscReal root = std::sqrt(scaling.objective);
    fill(scaling.variables, root, measures.weight.primal, measures.natural.primal);
    fill(scaling.rows, 1 / root, measures.weight.dual, measures.natural.dual);
}

}  // namespace talweg::internal
