#pragma once

#include <string>
#include <string_view>
#include <talweg/io.hpp>
#include <vector>

#include "io/sparse_rows.hpp"

// Readers of the decoded text of a Matrix Market file. `path` is for messages.

namespace talweg::internal {

/// A symmetric matrix comes back with both triangles.
SparseRows parse_market_matrix(std::string_view text, const std::string& path,
                               const ReadOptions& options);

/// A matrix of one column or one row. Its entries may be infinite, as bounds are.
std::vector<double> parse_market_vector(std::string_view text, const std::string& path,
                                        const ReadOptions& options);

}  // namespace talweg::internal
