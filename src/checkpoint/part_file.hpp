#pragma once

#include <petscviewer.h>

#include <span>
#include <string>
#include <talweg/owned.hpp>

namespace talweg::internal {

/// Writes a file of little-endian doubles, through a PETSc binary viewer that belongs to one rank.
///
/// A viewer that ranks share fails on rank 0 alone, and leaves the others waiting. Here every rank
/// writes at once, and a failure is only noted, for the ranks to agree on afterwards.
class PartFile {
public:
    explicit PartFile(std::string path);

    void append(std::span<const PetscReal> entries);
    void finish_writing();

    /// The first failure, after which nothing more was done; or empty.
    [[nodiscard]] const std::string& fault() const { return fault_; }

private:
    template <class Action>
    void attempt(Action action);
    [[nodiscard]] int descriptor() const;

    std::string path_;
    Owned<PetscViewer> viewer_;
    std::string fault_;
};

}  // namespace talweg::internal
