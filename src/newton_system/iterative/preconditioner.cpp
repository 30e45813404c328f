#include "newton_system/iterative/preconditioner.hpp"

#include <cmath>

#include "petsc/compat.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

void require_success(PC pc, Team& team) {
    const int worst = static_cast<int>(team.max(own_failure(pc)));
    if (worst == PC_FACTOR_OUTMEMORY)
        throw Unsuitable("its factorization ran out of memory, or of MUMPS's workspace");
    if (worst > 0) throw Unsuitable(format("its set-up ended with %s", PCFailedReasons[worst]));
}

void call_users_solver(Team& team, const char* name, const std::function<void()>& function) {
    team.guard(name, function);
    team.reduce({});
    if (team.rejected()) throw Stop(Status::linear_solver_failed, team.rejection());
}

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
