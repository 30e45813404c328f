#pragma once

#include <ostream>
#include <string>
#include <string_view>
#include <vector>

// The JSON solution file of docs/formats.md, as one rank holds it.

namespace talweg::internal {

/// Variables or constraints. A column that the file does not have is empty.
struct SolutionTable {
    std::size_t size = 0;
    std::vector<std::string> names{};
    std::vector<double> values{};
    std::vector<double> multipliers{};
    std::vector<double> certificate{};
};

struct SolutionFile {
    std::string problem{};
    std::string status{};
    std::string message{};
    bool maximize = false;
    double objective = 0;
    double barrier_parameter = 0;
    SolutionTable variables{};
    SolutionTable constraints{};
};

void print_solution(const SolutionFile& solution, std::ostream& file);

/// Reads what a start needs from a decoded text. `path` is for messages.
SolutionFile parse_solution(std::string_view text, const std::string& path);

}  // namespace talweg::internal
