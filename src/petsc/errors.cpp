#include "petsc/errors.hpp"

#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdio>

#include "petsc/compat.hpp"
#include "petsc/last_resort.hpp"

namespace talweg {

namespace {
thread_local std::exception_ptr parked_exception;
}

void check(PetscErrorCode code) {
    if (code == 0) return;
    if (parked_exception) std::rethrow_exception(std::exchange(parked_exception, nullptr));
    using namespace internal;
    const bool denied = errno == ENOMEM;
    const std::string text = take_error_text(code);
    // PETSc 3.18 tells of a failed allocation by its line as the code, and its function as the
    // text.
    if (code == PETSC_ERR_MEM || (denied && text.find(' ') == std::string::npos)) {
        LastResort::arm(out_of_memory_text);
        throw OutOfMemory("PETSc failed to allocate (" + text + ")");
    }
    latest_failure = code;
    throw PetscFailure(format("PETSc error %d: %s", static_cast<int>(code), text.c_str()));
}

namespace internal {

thread_local PetscErrorCode latest_failure{};

void release(PetscObject object) noexcept {
    // A handle in `main` often outlives PetscFinalize, after which nothing may be destroyed.
    if (object && !PetscFinalizeCalled) check_quietly(PetscObjectDestroy(&object));
}

void check_mpi(int code) {
    if (code == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING> text{};
    int length = 0;
    if (MPI_Error_string(code, text.data(), &length) != MPI_SUCCESS) length = 0;
    throw Error("MPI error: " + std::string(text.data(), length));
}

bool is_out_of_memory(const std::exception& error) {
    return dynamic_cast<const OutOfMemory*>(&error) || dynamic_cast<const std::bad_alloc*>(&error);
}

std::string message_of(const std::exception& error) {
    return dynamic_cast<const std::bad_alloc*>(&error) ? "out of memory" : error.what();
}

void check_quietly(PetscErrorCode code) noexcept {
    if (code == 0) return;
    [[maybe_unused]] const PetscErrorCode same = PetscError(
        PETSC_COMM_SELF, __LINE__, "a destructor", __FILE__, code, PETSC_ERROR_REPEAT, " ");
}

PetscErrorCode park_exception() noexcept {
    parked_exception = std::current_exception();
    return PETSC_ERR_USER;
}

StackLevel::StackLevel() noexcept : depth_(debug_stack_depth()) {}

StackLevel::~StackLevel() { cut_debug_stack(depth_); }

QuietErrors::QuietErrors() { check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr)); }

QuietErrors::~QuietErrors() { check_quietly(PetscPopErrorHandler()); }

std::string format(const char* pattern, ...) {
    va_list arguments;
    va_list again;
    va_start(arguments, pattern);
    va_copy(again, arguments);
    std::string text(std::vsnprintf(nullptr, 0, pattern, arguments), '\0');
    std::vsnprintf(text.data(), text.size() + 1, pattern, again);
    va_end(again);
    va_end(arguments);
    return text;
}

}  // namespace internal
}  // namespace talweg
