#pragma once

#include <talweg/owned.hpp>
#include <utility>
#include <vector>

namespace talweg::python {

/// Makes `sum` the weighted sum of these terms, in one pass over each. All are assembled AIJ
/// matrices with the same layouts. False if the pattern of `sum` lacks an entry on this rank.
///
/// MatAXPY is quick only where the patterns are the same, and cannot be asked whether they are.
bool sum_within_pattern(const Owned<Mat>& sum,
                        const std::vector<std::pair<PetscReal, Owned<Mat>>>& terms);

}  // namespace talweg::python
