#include "petsc/compat.hpp"

#include <petsc/private/petscimpl.h>

#include "petsc/vectors.hpp"

namespace talweg::internal {

PetscObjectState state_of(Mat matrix) { return as_object(matrix)->state; }

void mark_changed(Mat matrix) { ++as_object(matrix)->state; }

}  // namespace talweg::internal
