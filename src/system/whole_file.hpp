#pragma once

#include <functional>
#include <ostream>
#include <string>

#include "petsc/team.hpp"

namespace talweg::internal {

/// The message for an output that is lost, and whether a warning is one of those.
[[nodiscard]] std::string cannot_write(const std::string& path, const std::string& reason);
[[nodiscard]] bool is_of_lost_output(const std::string& warning);

/// Waits until a file, or a folder's list of names, is on the disk. Returns the fault, or nothing.
[[nodiscard]] std::string sync_to_disk(const std::string& path);

/// Whether `path` is a device or a pipe, such as /dev/stdout: to be added to, and never replaced.
[[nodiscard]] bool is_stream(const std::string& path);

/// Throws Error on every rank unless rank 0 could write `path`. An empty path passes.
void require_writable(const std::string& path, const Team& team);

/// Makes a file appear whole or not at all: all ranks call `write` with a temporary path, which
/// rank 0 then syncs and renames. `write` returns its rank's fault, or nothing. Throws Error on
/// every rank.
void write_whole(const std::string& path, const Team& team,
                 const std::function<std::string(const std::string& temporary)>& write);

/// The same for text. All ranks call `write`, and only rank 0's stream leads anywhere.
void write_whole_text(const std::string& path, const Team& team,
                      const std::function<void(std::ostream&)>& write);

}  // namespace talweg::internal
