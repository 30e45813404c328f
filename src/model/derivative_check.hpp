#pragma once

#include <string>
#include <vector>

#include "model/model.hpp"

namespace talweg::internal {

/// Alike on every rank.
struct DerivativeReport {
    std::vector<std::string> lines;   ///< the whole account, to print
    std::vector<std::string> faults;  ///< a sentence for each wrong derivative
};

/// Taylor tests of the derivatives that the user wrote, at a point near x and inside the bounds.
/// They need products only, so shells are tested too. A right derivative costs a fixed number of
/// evaluations, and the search for a wrong entry adds two for each doubling of the variables.
DerivativeReport check_derivatives(Model& model, Vec x);

}  // namespace talweg::internal
