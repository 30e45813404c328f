// The parts of run_program that need not be compiled into each program.

#include <algorithm>
#include <span>
#include <string_view>
#include <talweg/program.hpp>

#include "petsc/errors.hpp"

namespace talweg::internal {

bool asks_for_usage(int argc, char** argv) {
    return std::ranges::any_of(std::span(argv, argc), [](std::string_view word) {
        return word == "--help" || word == "-h";
    });
}

void warn_of_unused_flags(int argc, char** argv) {
    for (const std::string_view flag : std::span(argv, argc)) {
        PetscBool is_name = PETSC_FALSE, used = PETSC_FALSE;
        check(PetscOptionsValidKey(flag.data(), &is_name));
        // PETSc asks for some options only as it ends, and a solve tells of its own.
        const bool late = flag.starts_with("-options_") || flag.ends_with("_view") ||
                          flag.starts_with("-malloc_") || flag.starts_with("-log_");
        if (!is_name || late || flag.starts_with("-talweg_")) continue;
        check(PetscOptionsUsed(nullptr, flag.data() + 1, &used));
        if (used) continue;
        std::fprintf(stderr, "warning: the option %s was not used: see --help\n", flag.data());
    }
}

std::string message_for_program(const std::exception& error) {
    return is_out_of_memory(error) ? out_of_memory_text : error.what();
}

int status_for_program(const std::exception& error) {
    return dynamic_cast<const Error*>(&error) && !is_out_of_memory(error) ? 2 : 1;
}

}  // namespace talweg::internal
