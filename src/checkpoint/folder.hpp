#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "checkpoint/lease.hpp"
#include "petsc/team.hpp"

namespace talweg::internal {

/// The folder that holds a job's checkpoints, one for each iteration that was saved. Nothing else
/// in it is ever touched. Every function is collective, and a fault comes back on every rank.
class CheckpointFolder {
public:
    /// Creates the folder and claims it. Throws Error if it cannot be written, if a rank cannot see
    /// it, or if another run still has it after `patience`: a killed job may take a moment to go.
    CheckpointFolder(const std::string& path, const Team& team,
                     std::chrono::milliseconds patience = std::chrono::seconds(10));

    [[nodiscard]] std::string path_of(PetscInt iteration) const;
    /// The newest first. Throws Error if they cannot be listed.
    [[nodiscard]] std::vector<PetscInt> iterations() const;

    /// Makes a checkpoint appear whole or not at all. `write` fills the folder that it is given,
    /// and returns its fault, as this function does.
    [[nodiscard]] std::string publish(PetscInt iteration,
                                      const std::function<std::string(const std::string&)>& write);
    /// Renames a damaged checkpoint, so that it is neither tried again nor removed.
    void set_aside(PetscInt iteration);
    /// Removes the checkpoints of earlier iterations. Any thread may call it. True on rank 0 if
    /// there were any.
    bool remove_before(PetscInt iteration) const;

private:
    [[nodiscard]] std::string claim(std::chrono::milliseconds patience);
    [[nodiscard]] std::string look_for(const std::string& owner) const;

    const Team& team_;
    std::string path_;
    Lease lease_;  ///< rank 0 holds it
};

}  // namespace talweg::internal
