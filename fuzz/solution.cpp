#include "harness.hpp"
#include "io/solution_file.hpp"

using namespace fuzzing;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return attempt(data, size, [](const std::string& bytes) {
        const SolutionFile solution = parse_solution(text_of(bytes), "input");
        require(solution.variables.values.size() == solution.variables.size);
    });
}
