#pragma once

#include <vector>

#include "newton_system/multigrid/coarsening.hpp"

namespace talweg::internal {

/// Moves each level that has few nodes a rank onto fewer ranks, and the smallest onto one. That
/// saves messages, and Gauss-Seidel sweeps stay what they are where Jacobi's would rule. The order
/// of the nodes does not change.
void gather_small_levels(std::vector<CoarseSpace>& spaces);

}  // namespace talweg::internal
