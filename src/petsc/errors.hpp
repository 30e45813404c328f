#pragma once

#include <petscsys.h>

#include <exception>
#include <string>
#include <talweg/error.hpp>
#include <talweg/owned.hpp>
#include <talweg/result.hpp>
#include <utility>

namespace talweg::internal {

/// Ends a run with a status. Throw it on every rank alike; the driver catches it. Only the KKT
/// test can turn it into `optimal` or `acceptable`.
struct Stop : std::exception {
    Stop(Status why, std::string text, Owned<Vec> proof = {})
        : status(why), message(std::move(text)), certificate(std::move(proof)) {}
    [[nodiscard]] const char* what() const noexcept override { return message.c_str(); }

    Status status;
    std::string message;
    Owned<Vec> certificate;
};

/// What is said of a failed allocation, where nothing more is known.
inline constexpr const char* out_of_memory_text =
    "out of memory. A smaller problem needs less, and more ranks on more nodes need less each";

/// For a code that PETSc has returned, as opposed to misuse that Talweg has found.
struct PetscFailure : Error {
    using Error::Error;
};

/// Its message starts with "out of memory".
struct OutOfMemory : Error {
    explicit OutOfMemory(const std::string& detail) : Error("out of memory: " + detail) {}
};

/// The code of the latest PetscFailure, which a solve may have turned into a status. Its reader
/// resets it.
extern thread_local PetscErrorCode latest_failure;

bool is_out_of_memory(const std::exception& error);
/// Its message, but in plain words for std::bad_alloc.
std::string message_of(const std::exception& error);

/// For destructors, which cannot throw: hands a failure to PETSc's error handler.
void check_quietly(PetscErrorCode code) noexcept;

/// Keeps the current exception for the next `check` to rethrow, and returns an error code.
PetscErrorCode park_exception() noexcept;

/// A debug build of PETSc keeps a stack of its calls, on which an error leaves its frames. It would
/// abort at the next return of an outer function, so this takes them off at the end of its life.
class StackLevel {
public:
    StackLevel() noexcept;
    StackLevel(const StackLevel&) = delete;
    StackLevel& operator=(const StackLevel&) = delete;
    ~StackLevel();

private:
    int depth_;
};

/// Runs C++ code that PETSc calls back (a shell matrix, say), so that no exception crosses C.
template <class Function>
PetscErrorCode shielded(Function&& function) noexcept {
    const StackLevel level;
    try {
        function();
        return PetscErrorCode{};
    } catch (...) {
        return park_exception();
    }
}

/// While it lives, PETSc returns its errors without printing or aborting.
class QuietErrors {
public:
    QuietErrors();
    QuietErrors(const QuietErrors&) = delete;
    QuietErrors& operator=(const QuietErrors&) = delete;
    ~QuietErrors();

private:
    StackLevel level_;
};

/// printf into a string.
[[gnu::format(printf, 1, 2)]] std::string format(const char* pattern, ...);

}  // namespace talweg::internal
