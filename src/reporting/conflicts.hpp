#pragma once

#include <string>

#include "model/model.hpp"

namespace talweg::internal {

/// Lists the rows with the most weight in a certificate of infeasibility, by name where they have
/// one.
std::string name_conflicting_rows(const Model& model, Vec certificate);

}  // namespace talweg::internal
