#pragma once

#include "petsc/team.hpp"

// Checks before the libraries that cannot fail in good order: hypre aborts the job, OpenBLAS tries
// for ever, and a factor that outgrows its node wakes the out-of-memory killer.

namespace talweg::internal {

/// What one rank is about to take, in bytes.
struct MemoryNeed {
    double mapped = 0;
    double filled = 0;  ///< the part that will be written to
};

/// Throws OutOfMemory on every rank unless each has room. `what` names the consumer.
void require_memory(MPI_Comm comm, MemoryNeed need, const char* what);

/// Under a limit, has OpenBLAS take its workspace while there is room. Throws OutOfMemory on every
/// rank if there is none.
void secure_blas_workspace(const Team& team);

}  // namespace talweg::internal
