#include "newton_system/marquardt_damping.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr PetscReal fastest_fall = 4;
/// A step that only keeps its distance from a bound is not cut.
constexpr PetscReal whole_step = 0.9;

}  // namespace

void MarquardtDamping::review(Mat gauss_newton, Vec s, PetscReal share, PetscReal curvature,
                              const Scaling& scaling) {
    const Owned<Vec> work = workspace_like(s);
    check(VecPointwiseDivide(work, s, scaling.variables));
    const PetscReal metric = dot(work, work) / scaling.objective;
    if (!std::isnormal(metric)) return;
    check(MatMult(gauss_newton, s, work));
    const PetscReal modelled = dot(s, work) / metric;
    const PetscReal missed = curvature / metric - modelled;
    // With this much, a whole step would have been as short (Fletcher, 1971).
    const PetscReal shortening = share < whole_step ? (modelled + shift_) / share - modelled : 0;
    shift_ = std::max({shift_ / fastest_fall, missed, shortening});
}

}  // namespace talweg::internal
