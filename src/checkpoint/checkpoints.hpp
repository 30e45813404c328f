#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <optional>

#include "checkpoint/fingerprint.hpp"
#include "checkpoint/folder.hpp"

namespace talweg::internal {

class CheckpointReader;

/// The checkpoints of one run: which to resume from, when to write one, and which to keep.
class Checkpoints {
public:
    /// Names the whole state of the run.
    using State = std::function<void(Archive&)>;
    using Warn = std::function<void(const std::string&)>;

    /// Throws Error for a folder that cannot be used.
    Checkpoints(const Context& context, Method method, Vec x, State state, Warn warn);

    /// Loads the newest checkpoint that is sound, if there is one. Throws Error, having changed no
    /// file, if it cannot be read, or is of another problem, another method or a newer format.
    [[nodiscard]] bool resume();
    /// For a run that does not resume, before it starts from x.
    void begin(Vec x) { fingerprint_.take(x); }

    /// Where the first run started, within the bounds or the set.
    [[nodiscard]] Vec first_start() const { return fingerprint_.start(); }

    /// Saves if enough iterations or seconds have passed. A failure is a warning.
    void save_if_due(PetscInt iteration);
    /// Saves the state that the run ends in, and waits until it is on the disk.
    void save_last(PetscInt iteration);
    [[nodiscard]] bool has_one() const { return newest_.has_value(); }

private:
    using Clock = std::chrono::steady_clock;

    void load(PetscInt iteration);
    void require_same_problem(CheckpointReader& reader);
    void save(PetscInt iteration);
    [[nodiscard]] std::string publish(PetscInt iteration);
    void tidy_in_background();
    bool await_disk();
    bool succeeded(const std::string& fault);

    const Options& options_;
    Model& model_;
    Method method_;
    State state_;
    Warn warn_;
    CheckpointFolder folder_;
    Spaces spaces_;
    Fingerprint fingerprint_;
    std::optional<PetscInt> newest_;
    int parts_ = 0;                    ///< of the newest
    std::optional<PetscInt> on_disk_;  ///< the newest that has surely left the caches
    Clock::time_point last_try_ = Clock::now();
    /// The fault, if any, of this rank's wait for the newest checkpoint. It uses folder_.
    std::future<std::string> tidying_;
};

}  // namespace talweg::internal
