#pragma once

#include <petsctao.h>

// Everything that differs between PETSc versions, or needs one of PETSc's private headers.

namespace talweg::internal {

/// A counter that advances whenever the matrix's values change.
PetscObjectState state_of(Mat matrix);

/// Advances that counter. A shell cannot tell by itself that its context has changed.
void mark_changed(Mat matrix);

/// Why the set-up failed on this rank, or PC_NOERROR.
PCFailedReason own_failure(PC pc);

/// What a TAO solver type must do when it is created, or its tolerances and limits are zero.
void take_default_tolerances(Tao tao);

}  // namespace talweg::internal
