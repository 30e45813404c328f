#include "methods/interior_point/filter/endings.hpp"

#include <algorithm>
#include <cmath>

#include "model/unboundedness.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

void Endings::stop_if_hopeless(const Iterate& now) const {
    if (idle_steps_ >= p::idle_steps) throw Stop(Status::stalled, "the iteration made no progress");
    if (problem_.units().extent_of(now.x) > p::diverged_extent)
        throw Stop(Status::stalled, "the iterates diverge");
}

void Endings::stop_if_ray(const Iterate& now, Vec step) const {
    if (!problem_.kkt.has_seen_feasible() ||
        now.relative().feasibility > problem_.options.tolerance)
        return;
    const PetscReal extent = problem_.units().extent_of(now.x);
    if (extent < p::ray_extent || problem_.units().extent_of(step) < p::ray_share * extent) return;
    if (Owned<Vec> ray = proof_of_unboundedness(problem_.kkt, now.x, step))
        throw unbounded_along(std::move(ray));
}

bool Endings::runs_away(const Iterate& now, const Iterate& next) const {
    if (problem_.kkt.has_seen_feasible() ||
        next.absolute().feasibility < now.absolute().feasibility / 2)
        return false;
    const PetscReal extent = problem_.units().extent_of(next.x);
    return extent > p::runaway_extent &&
           problem_.scaled_errors(next).feasibility <= p::runaway_violation * extent;
}

void Endings::note_step(const Iterate& now, const Iterate& next) {
    const PetscReal error = next.relative().largest();
    const bool was_acceptable =
        std::min(error, least_error_) <= problem_.options.acceptable_tolerance;
    const bool f_changes = std::abs(next.objective - now.objective) >
                           problem_.units().error_of(now.objective, p::objective_noise);
    if (error <= parameter::progress_share * least_error_ || (!was_acceptable && f_changes)) {
        idle_steps_ = 0;
    } else {
        // Along a nearly level valley x can get far while f shows nothing, so such steps count
        // less.
        const Owned<Vec> move = copy_of(next.x);
        check(VecAXPY(move, -1, now.x));
        const bool travels = !was_acceptable && problem_.units().extent_of(move) > p::idle_move;
        idle_steps_ += travels ? p::travelling_weight : 1;
    }
    least_error_ = std::min(least_error_, error);
}

void Endings::archive(Archive& archive) {
    archive.number("least_error", least_error_);
    archive.number("idle_steps", idle_steps_);
}

}  // namespace talweg::internal::interior
