#include "methods/interior_point/filter/filter.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal::interior {

namespace p = parameter::filter;

namespace {

/// a <= b, but for rounding errors in numbers of this size.
bool at_most(PetscReal a, PetscReal b, PetscReal size) {
    return a - b <= 10 * PETSC_MACHINE_EPSILON * std::abs(size);
}

Merit with_margin(Merit merit) {
    return {(1 - p::violation_margin) * merit.violation,
            merit.barrier - p::barrier_margin * merit.violation};
}

bool improves_on(Merit trial, Merit entry) {
    return trial.violation < entry.violation ||
           at_most(trial.barrier, entry.barrier, entry.barrier);
}

}  // namespace

void Filter::calibrate(PetscReal first_violation) {
    small_violation_ = p::small_violation * std::max<PetscReal>(1, first_violation);
    forbidden_violation_ = p::forbidden_violation * std::max<PetscReal>(1, first_violation);
}

void Filter::add(Merit merit) {
    const Merit entry = with_margin(merit);
    entries_.insert(entries_.end(), {entry.violation, entry.barrier});
}

bool Filter::allows(Merit trial) const {
    for (std::size_t k = 0; k < entries_.size(); k += 2) {
        if (!improves_on(trial, {entries_[k], entries_[k + 1]})) return false;
    }
    return trial.violation <= forbidden_violation_ && std::isfinite(trial.barrier);
}

bool Filter::accept(Merit now, Merit trial, PetscReal slope, PetscReal length) {
    // A gain in feasibility does not justify an objective that grows by orders of magnitude.
    const bool blows_up =
        trial.barrier - now.barrier > p::forbidden_growth * std::max<PetscReal>(10, now.size);
    if (blows_up || !allows(trial)) return false;
    const bool promises_descent = slope < 0 && length * std::pow(-slope, p::slope_power) >
                                                   std::pow(now.violation, p::violation_power);
    const bool descends =
        at_most(trial.barrier, now.barrier + p::armijo_share * length * slope, now.barrier);
    if (promises_descent && now.violation <= small_violation_) return descends;
    if (!improves_on(trial, with_margin(now))) return false;
    if (!promises_descent || !descends) add(now);
    return true;
}

PetscReal Filter::shortest_step(Merit now, PetscReal slope) const {
    PetscReal length = p::violation_margin;
    if (slope < 0) {
        length = std::min(length, p::barrier_margin * now.violation / -slope);
        if (now.violation <= small_violation_) {
            length = std::min(length, std::pow(now.violation, p::violation_power) /
                                          std::pow(-slope, p::slope_power));
        }
    }
    return std::max<PetscReal>(p::shortest_share * length, p::shortest_length);
}

void Filter::archive(Archive& archive) {
    archive.numbers("filter", entries_);
    archive.number("small_violation", small_violation_);
    archive.number("forbidden_violation", forbidden_violation_);
}

}  // namespace talweg::internal::interior
