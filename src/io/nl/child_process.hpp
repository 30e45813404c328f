#pragma once

#include <cstddef>
#include <functional>
#include <string>

namespace talweg::internal {

struct ChildOutcome {
    bool finished = false;     ///< the work returned
    std::size_t progress = 0;  ///< as the work left it
    int signal = 0;            ///< that killed it, if any
    std::string output{};      ///< the start of what it printed or threw
};

/// Runs work that may exit, crash or never end in a copy of this process. It must not call MPI.
ChildOutcome run_in_child(const std::function<void(std::size_t& progress)>& work,
                          std::size_t cpu_seconds);

}  // namespace talweg::internal
