#pragma once

#include <petscvec.h>

#include <cstdio>
#include <talweg/error.hpp>

// Raw doubles on standard input and output, for programs of one rank that evaluations.py drives.

namespace benchmark {

/// False at the end of the input.
inline bool receive(PetscReal& number) { return std::fread(&number, sizeof number, 1, stdin) == 1; }

inline bool receive(Vec v) {
    PetscInt size = 0;
    PetscReal* entries = nullptr;
    talweg::check(VecGetLocalSize(v, &size));
    talweg::check(VecGetArray(v, &entries));
    const std::size_t count = std::fread(entries, sizeof(PetscReal), size, stdin);
    talweg::check(VecRestoreArray(v, &entries));
    return count == static_cast<std::size_t>(size);
}

inline void send(const PetscReal* numbers, std::size_t count) {
    if (std::fwrite(numbers, sizeof(PetscReal), count, stdout) != count || std::fflush(stdout) != 0)
        throw talweg::Error("the reader has left");
}

inline void send(PetscReal number) { send(&number, 1); }

inline void send(Vec v) {
    PetscInt size = 0;
    const PetscReal* entries = nullptr;
    talweg::check(VecGetLocalSize(v, &size));
    talweg::check(VecGetArrayRead(v, &entries));
    send(entries, size);
    talweg::check(VecRestoreArrayRead(v, &entries));
}

}  // namespace benchmark
