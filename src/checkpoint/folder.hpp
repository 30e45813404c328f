#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "petsc/team.hpp"

namespace talweg::internal {

/// The folder that holds a job's checkpoints, one for each iteration that was saved. Nothing else
/// in it is ever touched. Every function is collective, and a fault comes back on every rank.
class CheckpointFolder {
public:
    /// Creates the folder and claims it. Throws Error if it cannot be written, or if another run
    /// still has it after `patience`: the ranks of a killed job may take a moment to go.
    CheckpointFolder(const std::string& path, const Team& team,
                     std::chrono::milliseconds patience = std::chrono::seconds(10));
    CheckpointFolder(const CheckpointFolder&) = delete;
    CheckpointFolder& operator=(const CheckpointFolder&) = delete;
    ~CheckpointFolder();

    [[nodiscard]] std::string path_of(PetscInt iteration) const;
    /// The newest first.
    [[nodiscard]] std::vector<PetscInt> iterations() const;

    /// Makes a checkpoint appear whole or not at all. `write` fills the folder that it is given,
    /// and returns its fault, as this function does.
    [[nodiscard]] std::string publish(PetscInt iteration,
                                      const std::function<std::string(const std::string&)>& write);
    /// Renames a damaged checkpoint, so that it is neither tried again nor removed.
    void set_aside(PetscInt iteration);
    /// Removes the checkpoints of earlier iterations. Any thread may call it.
    void remove_before(PetscInt iteration) const;

private:
    [[nodiscard]] std::string claim(std::chrono::milliseconds patience);

    const Team& team_;
    std::string path_;
    int lock_ = -1;
};

}  // namespace talweg::internal
