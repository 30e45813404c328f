#include "petsc/compat.hpp"

#include <petsc/private/petscimpl.h>

#include "petsc/vectors.hpp"

namespace talweg::internal {

PetscObjectState state_of(Mat matrix) { return as_object(matrix)->state; }

void mark_changed(Mat matrix) { ++as_object(matrix)->state; }

PCFailedReason own_failure(PC pc) {
    PCFailedReason reason = PC_NOERROR;
#if PETSC_VERSION_GE(3, 22, 0)
    check(PCGetFailedReason(pc, &reason));
#else
    check(PCGetFailedReasonRank(pc, &reason));
#endif
    return reason;
}

void take_default_tolerances([[maybe_unused]] Tao tao) {
#if PETSC_VERSION_GE(3, 22, 0)
    check(TaoParametersInitialize(tao));
#endif
}

}  // namespace talweg::internal
