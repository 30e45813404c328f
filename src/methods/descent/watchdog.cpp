#include "methods/descent/watchdog.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

/// Beyond this multiple of the first size of x, every long step is tried as a ray: not much
/// further, rounding errors would hide it.
constexpr PetscReal horizon = 1e6;

/// A ray is looked for at iterations 64, 128, ..., through the iterates 48, 96, ...
bool is_probe_due(PetscInt iteration) {
    return iteration >= 64 && std::has_single_bit(static_cast<std::size_t>(iteration));
}
bool is_anchor_due(PetscInt iteration) {
    return iteration % 3 == 0 && is_probe_due(iteration / 3 * 4);
}

}  // namespace

Watchdog::Watchdog(Path& path, const StepLength& steps, PetscInt patience)
    : path_(path),
      steps_(steps),
      // A schedule may well begin with steps that are too long.
      patience_(steps.kind() == StepLength::Kind::schedule ? 5 * patience : patience),
      anchor_x_(path.model().new_variables()) {}

void Watchdog::note(PetscInt iteration, const Trial& trial, PetscReal stationarity) {
    const Sample& here = path_.here();
    const PetscReal surprise = here.f - std::exchange(f_, here.f) - trial.change;
    stationarity_ = stationarity;
    if (iteration == 0 || (is_anchor_due(iteration) && !is_far_out())) {
        anchor_ = {here.f, stationarity};
        check(VecCopy(here.x, anchor_x_));
    }
    if (iteration == 0) {
        start_ = best_ = anchor_;
        start_x_size_ = here.x_size;
        return;
    }
    rises_ = trial.change > path_.noise() ? rises_ + 1 : 0;
    leaping_ = trial.length > PETSC_SQRT_MACHINE_EPSILON * here.x_size;

    jitter_ = std::max(std::abs(surprise), 0.8 * jitter_);
    const bool lower =
        here.f < best_.f - std::max(path_.kkt().units().error_of(best_.f, 1e-13), 4 * jitter_);
    const bool flatter = stationarity < 0.999 * best_.stationarity;
    if (lower) best_.f = here.f;
    if (flatter) best_.stationarity = stationarity;
    if (lower || flatter) {
        last_progress_ = iteration;
        idle_ = 0;
    } else {
        const bool within_rounding = trial.length <= 4 * PETSC_MACHINE_EPSILON * here.x_size;
        idle_ += within_rounding ? patience_ / 4 : 1;
    }
}

void Watchdog::review(PetscInt iteration, Vec work) {
    if (leaping_ && is_far_out()) try_drift_as_ray(work);
    if (!steps_.monotone()) check_for_divergence();
    // Steps of bounded length would take for ever to get far.
    if (is_probe_due(iteration) && stationarity_ >= 0.99 * anchor_.stationarity)
        try_drift_as_ray(work);
    if (idle_ <= patience_ + last_progress_ / 4) return;
    try_drift_as_ray(work);
    if (!steps_.monotone() && leaping_) {
        throw Stop(Status::stalled, steps_.description() +
                                        " diverges: the iterates jump about without settling; "
                                        "take shorter steps or a line search");
    }
    throw Stop(Status::stalled, "neither the objective nor the gradient falls any more");
}

void Watchdog::give_up(Vec work) {
    try_drift_as_ray(work);
    path_.give_up();
}

bool Watchdog::is_far_out() const {
    const PetscReal length = path_.kkt().calibration().common_length();
    return path_.here().x_size >= horizon * std::max(start_x_size_, length);
}

void Watchdog::try_drift_as_ray(Vec work) const {
    check(VecWAXPY(work, -1, anchor_x_, path_.here().x));
    path_.stop_if_ray(work);
}

void Watchdog::check_for_divergence() const {
    const bool fixed = steps_.kind() == StepLength::Kind::fixed;
    const PetscReal f = path_.here().f;
    const PetscReal scale = std::max(start_.f - best_.f, path_.kkt().units().variation(start_.f));
    if (!(fixed && rises_ >= 20) && f - start_.f < (fixed ? 1e10 : 1e100) * scale) return;
    throw Stop(Status::stalled,
               format("%s diverges: the objective has grown from %.3g to %.3g; take shorter steps "
                      "or a line search",
                      steps_.description().c_str(), best_.f, f));
}

void Watchdog::archive(Archive& archive) {
    for (const auto& [name, mark] : {std::pair{"start", &start_}, std::pair{"record", &best_},
                                     std::pair{"anchor", &anchor_}}) {
        archive.number(name + std::string("_objective"), mark->f);
        archive.number(name + std::string("_stationarity"), mark->stationarity);
    }
    archive.variables("anchor", anchor_x_);
    archive.number("start_x_size", start_x_size_);
    archive.number("stationarity", stationarity_);
    archive.number("jitter", jitter_);
    f_ = path_.here().f;
    archive.number("last_progress", last_progress_);
    archive.number("idle_iterations", idle_);
    archive.number("rises", rises_);
    archive.number("leaping", leaping_);
}

}  // namespace talweg::internal
