#pragma once

#include <petscsys.h>
#include <sys/resource.h>

#include <string>
#include <talweg/error.hpp>
#include <utility>
#include <vector>

// What the benchmark programs share: flags, a clock, and the line that they print.

namespace benchmark {

using talweg::check;

inline PetscReal number_flag(const char* name, PetscReal value) {
    check(PetscOptionsGetReal(nullptr, nullptr, name, &value, nullptr));
    return value;
}

inline std::string word_flag(const char* name, const std::string& fallback) {
    const char* value = nullptr;
    check(PetscOptionsFindPair(nullptr, nullptr, name, &value, nullptr));
    return value ? value : fallback;
}

/// Wall-clock seconds, once all ranks have arrived.
inline PetscReal now() {
    check(PetscBarrier(nullptr));
    return MPI_Wtime();
}

/// Prints the figures as one line of JSON, with the peak memory of all ranks and of the largest.
inline void print(std::vector<std::pair<const char*, PetscReal>> figures) {
    rusage usage{};
    const PetscReal own = getrusage(RUSAGE_SELF, &usage) == 0 ? usage.ru_maxrss / 1024.0 : 0;
    for (const auto& [name, operation] :
         {std::pair{"peak_memory_mb", MPI_SUM}, std::pair{"largest_rank_mb", MPI_MAX}}) {
        PetscReal& joined = figures.emplace_back(name, 0).second;
        check(MPI_Allreduce(&own, &joined, 1, MPIU_REAL, operation, PETSC_COMM_WORLD));
    }
    const char* separator = "{";
    for (const auto& [name, value] : figures) {
        check(PetscPrintf(PETSC_COMM_WORLD, "%s\"%s\": %.12e", separator, name, value));
        separator = ", ";
    }
    check(PetscPrintf(PETSC_COMM_WORLD, "}\n"));
}

}  // namespace benchmark
