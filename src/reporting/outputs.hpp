#pragma once

#include <talweg/options.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Throws Error for an output file that could not be written, before any time is spent.
void check_outputs(const Options& options, const Team& team);

/// Writes the solution and the report that the options ask for. A failure becomes a warning, since
/// the caller still has the answer.
void write_outputs(const Options& options, Vec x, Result& result, Team& team);

}  // namespace talweg::internal
