#include "harness.hpp"
#include "io/mps/reader.hpp"

using namespace fuzzing;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return attempt(data, size, [](const std::string& bytes) {
        const WholeProblem problem = parse_mps(text_of(bytes), "input", options);
        require_sound(problem.constraints);
        require_sound(problem.quadratic);
        require(problem.constraints.height() == problem.rows.size() &&
                problem.quadratic.height() == problem.variables.size());
        for (const NamedSides* sides : {&problem.variables, &problem.rows}) {
            for (PetscInt i = 0; i < sides->size(); ++i)
                require(sides->lower[i] <= sides->upper[i]);
        }
    });
}
