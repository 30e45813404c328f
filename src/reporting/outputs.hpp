#pragma once

#include <talweg/options.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Throws Error for an output file that could not be written, before any time is spent.
void check_outputs(const Options& options, const Team& team);

/// Writes the solution and the report that the options ask for. A failure becomes a warning, since
/// the caller still has the answer.
void write_outputs(const Options& options, Vec x, Result& result, Team& team);

/// Writes the report from this rank alone, if it can, where the others will never get to it.
void leave_report(const Options& options, const Result& result, const Team& team) noexcept;

}  // namespace talweg::internal
