#pragma once

#include <sys/resource.h>

#include <chrono>
#include <cstdio>

// The peers run apart from PETSc: Debian's Ipopt links another MUMPS under the same symbol names.

namespace peer {

using Clock = std::chrono::steady_clock;

/// Prints the line of JSON that all benchmark programs end with, and returns the exit status.
inline int finish(Clock::time_point start, double objective, int iterations, bool solved) {
    const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
    rusage usage{};
    const double megabytes = getrusage(RUSAGE_SELF, &usage) == 0 ? usage.ru_maxrss / 1024.0 : 0;
    std::printf(
        "{\"seconds\": %.6e, \"objective\": %.12e, \"iterations\": %d, \"peak_memory_mb\": %.1f}\n",
        seconds, solved ? objective : 0, iterations, megabytes);
    return solved ? 0 : 1;
}

}  // namespace peer
