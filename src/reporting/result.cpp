#include <algorithm>
#include <talweg/result.hpp>

#include "options/names.hpp"
#include "system/whole_file.hpp"

namespace talweg {

std::string to_string(Method method) { return internal::name_of(method); }

std::string to_string(Status status) { return internal::name_of(status); }

int Result::exit_status() const {
    constexpr int temporary_failure = 75;  // EX_TEMPFAIL of sysexits.h
    if (converged()) return std::ranges::any_of(warnings, internal::is_of_lost_output) ? 1 : 0;
    return resumable ? temporary_failure : 1;
}

}  // namespace talweg
