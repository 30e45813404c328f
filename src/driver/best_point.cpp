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

void BestPoint::consider(const Progress& progress) {
    const PetscReal error = progress.residuals.largest();
    const PetscReal infeasibility = progress.residuals.feasibility;
    Rank rank{2, infeasibility};
    if (infeasibility <= acceptable_) rank = {1, progress.objective};
    if (error <= acceptable_) rank = {0, error};
    const bool better = std::isfinite(rank.second) && (!rank_ || rank <= *rank_);
    is_earlier_ = rank_ && !better;
    if (!better) return;
    rank_ = rank;
    barrier_parameter_ = progress.barrier_parameter;
}

void BestPoint::preserve(const Point& latest) {
    if (!rank_ || is_earlier_) return;
    keep(latest.x, x_);
    keep(latest.y, y_);
    keep(latest.z, z_);
}

void BestPoint::make_room() {
    if (!is_earlier_) x_ = y_ = z_ = {};
}

void BestPoint::archive(Archive& archive, const Model& model) {
    archive.number("best/is_earlier", is_earlier_);
    if (!is_earlier_) return;
    Rank rank = rank_.value_or(Rank());
    bool has_y = y_ != nullptr;
    bool has_z = z_ != nullptr;
    archive.number("best/class", rank.first);
    archive.number("best/merit", rank.second);
    archive.number("best/barrier_parameter", barrier_parameter_);
    archive.number("best/has_y", has_y);
    archive.number("best/has_z", has_z);
    if (archive.loading()) {
        rank_ = rank;
        x_ = model.new_variables();
        y_ = has_y ? model.new_rows() : Owned<Vec>();
        z_ = has_z ? model.new_variables() : Owned<Vec>();
    }
    archive.variables("best/x", x_);
    archive.rows("best/y", y_);
    archive.variables("best/z", z_);
}

}  // namespace talweg::internal
