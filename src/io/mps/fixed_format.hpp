#pragma once

#include "io/text.hpp"

namespace talweg::internal {

/// The fields of a line that keeps to the columns of fixed-format MPS, without the empty ones.
/// False if it does not keep to them.
bool split_fixed(std::string_view line, Fields& fields);

}  // namespace talweg::internal
