#pragma once

#include "model/units.hpp"

namespace talweg::internal {

/// Numbers that tell of each variable's length s_i, each row's size R_j, and the energy E. A zero
/// says nothing, and neither does a null vector.
struct Evidence {
    Owned<Vec> lengths{};     ///< about s_i
    Owned<Vec> hints{};       ///< the same, for want of anything better
    Owned<Vec> slopes{};      ///< about E / s_i
    Owned<Vec> curvatures{};  ///< about E / s_i^2
    Owned<Vec> sides{};       ///< about R_j
    Mat jacobian = nullptr;   ///< its entries are about R_j / s_i
};

/// The units that best meet the evidence.
///
/// The ratios between neighbours come from a least-squares fit of the logarithms, as Curtis and
/// Reid (1972) scale a matrix. But a number loses its weight as it proves to be far off, so that
/// one tiny coefficient moves little else. The common factor comes from a CommonLevel.
Units fit_units(Model& model, const Evidence& evidence);

}  // namespace talweg::internal
