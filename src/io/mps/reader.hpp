#pragma once

#include <string>
#include <string_view>

#include "io/whole_problem.hpp"

namespace talweg::internal {

/// Reads the decoded text of an MPS or QPS file, free or fixed. `path` is for messages.
WholeProblem parse_mps(std::string_view text, const std::string& path, const ReadOptions& options);

}  // namespace talweg::internal
