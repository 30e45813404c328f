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

std::pair<int, PetscReal> BestPoint::rank(const Merit& merit) const {
    if (merit.error <= acceptable_) return {0, merit.error};
    if (merit.infeasibility <= acceptable_) return {1, merit.objective};
    return {2, merit.infeasibility};
}

bool BestPoint::beats_the_best(const Merit& merit) const {
    if (!std::isfinite(rank(merit).second)) return false;
    if (!best_ || rank(merit) <= rank(*best_)) return true;
    return merit.infeasibility <= std::sqrt(acceptable_) && merit.objective < best_->objective &&
           merit.error < best_->error;
}

void BestPoint::consider(const Progress& progress) {
    const Merit merit{progress.objective, progress.residuals.feasibility,
                      progress.residuals.largest()};
    const bool better = beats_the_best(merit);
    is_earlier_ = best_ && !better;
    if (!better) return;
    best_ = merit;
    barrier_parameter_ = progress.barrier_parameter;
}

void BestPoint::preserve(const Point& latest) {
    if (!best_ || is_earlier_) return;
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
    Merit merit = best_.value_or(Merit());
    bool has_y = y_ != nullptr;
    bool has_z = z_ != nullptr;
    archive.number("best/objective", merit.objective);
    archive.number("best/infeasibility", merit.infeasibility);
    archive.number("best/error", merit.error);
    archive.number("best/barrier_parameter", barrier_parameter_);
    archive.number("best/has_y", has_y);
    archive.number("best/has_z", has_z);
    if (archive.loading()) {
        best_ = merit;
        x_ = model.new_variables();
        y_ = has_y ? model.new_rows() : Owned<Vec>();
        z_ = has_z ? model.new_variables() : Owned<Vec>();
    }
    archive.variables("best/x", x_);
    archive.rows("best/y", y_);
    archive.variables("best/z", z_);
}

}  // namespace talweg::internal
