#pragma once

#include <string>
#include <talweg/result.hpp>

namespace talweg::internal {

/// The result as JSON, with the keys of docs/results.md.
std::string report_of(const Result& result, int ranks);

}  // namespace talweg::internal
