#pragma once

#include <string>
#include <vector>

namespace talweg::internal {

/// A warning for each flag under `prefix` that nothing has read, such as a misspelt one of the KSP.
std::vector<std::string> unused_flags(const std::string& prefix);

/// The flags under the prefix that go to inner PETSc objects, with their values, as one text.
std::string inner_flags(const std::string& prefix);

}  // namespace talweg::internal
