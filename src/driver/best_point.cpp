#include "driver/best_point.hpp"

#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

void keep(Vec v, Owned<Vec>& copy) {
    if (v && copy) {
        check(VecCopy(v, copy));
    } else {
        copy = copy_of(v);
    }
}

}  // namespace

void BestPoint::consider(const Point& point, const Progress& progress) {
    const PetscReal error = progress.residuals.largest();
    const PetscReal infeasibility = progress.residuals.feasibility;
    Rank rank{2, infeasibility};
    if (infeasibility <= acceptable_) rank = {1, progress.objective};
    if (error <= acceptable_) rank = {0, error};
    if (!std::isfinite(rank.second) || (rank_ && *rank_ < rank)) return;
    rank_ = rank;
    keep(point.x, x_);
    keep(point.y, y_);
    keep(point.z, z_);
}

}  // namespace talweg::internal
