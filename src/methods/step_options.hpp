#pragma once

#include <initializer_list>
#include <talweg/options.hpp>

namespace talweg::internal {

/// Throws Error if the options ask for a direction, a line search or a step rule that the method,
/// which knows these rules besides its own, would ignore.
void honour_only(const Options& options, const char* method, std::initializer_list<StepRule> rules);

}  // namespace talweg::internal
