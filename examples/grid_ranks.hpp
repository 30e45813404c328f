#pragma once

#include <petscsys.h>

#include <array>
#include <csignal>
#include <exception>
#include <functional>
#include <talweg/error.hpp>

// A DMDA gives each rank a box of at least one point, so not every count of ranks fits a small
// grid.

namespace grid {

using talweg::check;

inline int ranks_of(MPI_Comm comm) {
    int ranks = 0;
    check(MPI_Comm_size(comm, &ranks));
    return ranks;
}

/// The ranks along each axis, with the least surface between them. Zeros if there is no way.
inline std::array<PetscInt, 3> split(PetscInt dim, PetscInt n, PetscInt ranks) {
    std::array<PetscInt, 3> best{};
    for (PetscInt a = 1; a <= (dim == 3 ? n : 1); ++a) {
        for (PetscInt b = a; a * b * b <= ranks; ++b) {
            const PetscInt c = ranks / (a * b);
            const bool better = best[0] == 0 || a + b + c < best[0] + best[1] + best[2];
            if (a * b * c != ranks || c > n || !better) continue;
            best = dim == 3 ? std::array{a, b, c} : std::array{b, c, a};
        }
    }
    return best;
}

/// Runs `work` on as many ranks as fit the grid, and returns its exit status on all.
inline int on_ranks_that_fit(PetscInt dim, PetscInt n, const std::function<int(MPI_Comm)>& work) {
    const int all = ranks_of(PETSC_COMM_WORLD);
    int used = all, rank = 0;
    while (split(dim, n, used)[0] == 0) --used;
    if (used == all) return work(PETSC_COMM_WORLD);

    check(PetscPrintf(PETSC_COMM_WORLD, "This grid fits %d of the %d ranks.\n", used, all));
    MPI_Comm part = MPI_COMM_NULL;
    check(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    check(MPI_Comm_split(PETSC_COMM_WORLD, rank < used, rank, &part));
    // The ranks at work answer a scheduler's signals, and the others must outlast that.
    for (const int signal : {SIGUSR1, SIGTERM}) {
        if (rank >= used) std::signal(signal, SIG_IGN);
    }
    int status = 0;
    std::exception_ptr failure;
    try {
        if (rank < used) status = work(part);
    } catch (const talweg::Error&) {
        failure = std::current_exception();
        status = -1;
    }
    check(MPI_Bcast(&status, 1, MPI_INT, 0, PETSC_COMM_WORLD));
    check(MPI_Comm_free(&part));
    if (failure) std::rethrow_exception(failure);
    if (status < 0) throw talweg::Error("the ranks at work have failed");
    return status;
}

}  // namespace grid
