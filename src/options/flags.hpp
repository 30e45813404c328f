#pragma once

#include <string>
#include <vector>

namespace talweg::internal {

/// A warning for each flag under `prefix` that nothing has read, such as a misspelt one of the KSP.
std::vector<std::string> unused_flags(const std::string& prefix);

}  // namespace talweg::internal
