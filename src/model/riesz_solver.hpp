#pragma once

#include <petscksp.h>

#include <talweg/owned.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// The KSP that turns a derivative into a gradient in the inner product of this matrix.
Owned<KSP> make_riesz_solver(Mat matrix, Team& team);

}  // namespace talweg::internal
