#include "io/petsc_binary.hpp"

#include <sstream>

#include "harness.hpp"

using namespace fuzzing;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    attempt(data, size, [](const std::string& bytes) {
        std::istringstream stream(bytes);
        PetscBinary file(stream, "input", PetscBinary::Kind::matrix, options);
        // As two ranks would read it.
        const PetscInt half = file.height() / 2;
        SparseRows upper = file.read_lengths(0, half);
        SparseRows lower = file.read_lengths(half, file.height() - half);
        const std::int64_t preceding = upper.starts.back();
        file.read_entries(upper, 0, preceding + lower.starts.back());
        file.read_entries(lower, preceding, preceding + lower.starts.back());
        require_sound(upper);
        require_sound(lower);
    });
    return attempt(data, size, [](const std::string& bytes) {
        std::istringstream stream(bytes);
        PetscBinary file(stream, "input", PetscBinary::Kind::vector, options);
        require(std::ssize(file.read_values(0, file.height())) == file.height());
    });
}
