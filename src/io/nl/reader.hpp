#pragma once

#include <string>
#include <talweg/io.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Loads a .nl model on every rank, from the unpacked `bytes` that rank 0 holds.
LoadedProblem read_nl(std::string bytes, const std::string& path, const ReadOptions& options,
                      const Team& team);

}  // namespace talweg::internal
