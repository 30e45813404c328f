#include "checkpoint/checkpoints.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "checkpoint/archives.hpp"
#include "petsc/errors.hpp"
#include "petsc/events.hpp"

namespace talweg::internal {

namespace {

/// Fingerprints that differ by less than this differ by rounding.
constexpr PetscReal rounding = 1e-10;
/// Up to this they may differ because a callback solves a PDE by iteration.
constexpr PetscReal solver_noise = 1e-6;

std::string sizes(std::int64_t variables, std::int64_t rows) {
    return std::to_string(variables) + " variables and " + std::to_string(rows) + " constraints";
}

bool is_for_lack_of_space(const std::string& fault) {
    return fault.ends_with(std::strerror(ENOSPC)) || fault.ends_with(std::strerror(EDQUOT));
}

}  // namespace

Checkpoints::Checkpoints(const Context& context, Method method, Vec x, State state, Warn warn)
    : options_(context.options),
      model_(context.model),
      method_(method),
      state_(std::move(state)),
      warn_(std::move(warn)),
      folder_(options_.checkpoint, context.team()),
      spaces_(model_, x),
      fingerprint_(model_, spaces_) {}

bool Checkpoints::resume() {
    std::vector<std::pair<PetscInt, std::string>> damaged;
    for (const PetscInt iteration : folder_.iterations()) {
        try {
            load(iteration);
            newest_ = iteration;
            break;
        } catch (const Damaged& damage) {
            damaged.emplace_back(iteration, damage.what());
        } catch (const Unreadable& failure) {
            throw Error("cannot read the checkpoint " + folder_.path_of(iteration) + " (" +
                        failure.what() + "). No file was changed: run the job again");
        } catch (const Foreign& refusal) {
            throw Error("cannot resume from " + folder_.path_of(iteration) + ": " + refusal.what() +
                        ". To start afresh, name another folder or remove this one");
        }
    }
    for (const auto& [iteration, damage] : damaged) {
        warn_(
            "the checkpoint " + folder_.path_of(iteration) + " is damaged (" + damage + "); " +
            (newest_ ? "resuming from iteration " + std::to_string(*newest_) : "starting afresh"));
        folder_.set_aside(iteration);
    }
    if (newest_) tidy_in_background();
    return has_one();
}

void Checkpoints::load(PetscInt iteration) {
    CheckpointReader reader(folder_.path_of(iteration), spaces_, model_.team());
    const Manifest& manifest = reader.manifest();
    const std::string theirs = sizes(manifest.size(variable_space), manifest.size(row_space));
    const std::string ours = sizes(model_.traits().variables, model_.traits().rows);
    if (theirs != ours) {
        throw Foreign("it is of another problem, with " + theirs + ", not " + ours);
    }
    if (manifest.method != to_string(method_)) {
        throw Foreign("it is of another method, " + manifest.method + ", not " +
                      to_string(method_));
    }
    reader.verify();
    parts_ = manifest.parts();
    require_same_problem(reader);
    try {
        state_(reader);
    } catch (const Damaged& damage) {
        // With half of it loaded, the run can neither fall back nor start afresh.
        throw Foreign(format("it changed while it was read (%s)", damage.what()));
    }
}

void Checkpoints::require_same_problem(CheckpointReader& reader) {
    const int their_ranks = reader.manifest().parts();
    const bool same_ranks = their_ranks == model_.team().size();
    // A loose tolerance speaks of loose inner solves, whose errors change with the ranks.
    const PetscReal tolerance =
        same_ranks ? solver_noise : std::clamp(100 * options_.tolerance, solver_noise, 1e-4);
    fingerprint_.archive(reader);
    const auto [part, relative] = fingerprint_.compare(tolerance);
    if (relative > tolerance) {
        std::string reason = format("it is of another problem, which differs in the %s", part);
        if (!same_ranks && !spaces_.on_grid()) {
            reason += format(
                "; or the unknowns were in another order on the %d rank%s that wrote it, and "
                "their vectors have no DM with a natural ordering",
                their_ranks, their_ranks == 1 ? "" : "s");
        }
        throw Foreign(reason);
    }
    if (relative > rounding) {
        warn_(format("the checkpoint's problem differs slightly in the %s (by %.0e, relative)",
                     part, relative));
    }
}

void Checkpoints::save_if_due(PetscInt iteration) {
    if (iteration == 0) return;
    const std::chrono::duration<PetscReal> waited = Clock::now() - last_try_;
    if ((options_.checkpoint_every && iteration % *options_.checkpoint_every == 0) ||
        model_.team().any(waited.count() >= options_.checkpoint_seconds)) {
        save(iteration);
    }
}

void Checkpoints::save_last(PetscInt iteration) {
    save(iteration);
    await_disk();
}

/// Older checkpoints go only when the one before the new one is known to be on the disk, so that
/// one survives even a loss of power.
void Checkpoints::save(PetscInt iteration) {
    if (newest_ == iteration) return;
    const Timed timed(Event::checkpoint);
    if (await_disk()) on_disk_ = newest_;
    std::string fault = publish(iteration);
    // With room for just two, the older one must go first.
    if (is_for_lack_of_space(fault) && on_disk_ &&
        model_.team().any(folder_.remove_before(*on_disk_))) {
        fault = publish(iteration);
    }
    if (succeeded(fault)) {
        newest_ = iteration;
        parts_ = model_.team().size();
        tidy_in_background();
    }
    last_try_ = Clock::now();
}

std::string Checkpoints::publish(PetscInt iteration) {
    return folder_.publish(iteration, [&](const std::string& path) {
        CheckpointWriter writer(path, method_, spaces_, model_.team());
        fingerprint_.archive(writer);
        state_(writer);
        return writer.finish();
    });
}

/// Waiting for the disk and freeing its blocks take longer than writing, and need no processor.
void Checkpoints::tidy_in_background() {
    const Team& team = model_.team();
    tidying_ = std::async([&folder = folder_, newest = *newest_, on_disk = on_disk_,
                           rank = team.rank(), ranks = team.size(), parts = parts_] {
        if (on_disk) folder.remove_before(*on_disk);
        return sync_checkpoint(folder.path_of(newest), rank, ranks, parts);
    });
}

/// True if the newest checkpoint has thereby reached the disk.
bool Checkpoints::await_disk() {
    return tidying_.valid() && succeeded(model_.team().first_text(tidying_.get()));
}

bool Checkpoints::succeeded(const std::string& fault) {
    if (!fault.empty())
        warn_("could not write a checkpoint to " + options_.checkpoint + ": " + fault);
    return fault.empty();
}

}  // namespace talweg::internal
