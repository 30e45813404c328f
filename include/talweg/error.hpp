#pragma once

#include <petscsys.h>

#include <concepts>
#include <stdexcept>

namespace talweg {

/// Misuse or bad input. The library throws it on every rank alike.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Thrown by a callback, on one rank or on all, at a point where it has no value (a forward solve
/// that failed, say). The method then tries a shorter step.
class PointRejected : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Throws Error with PETSc's own message unless the code is zero.
void check(PetscErrorCode code);

namespace internal {
void check_mpi(int code);
}

/// The same for MPI's codes, where PETSc's are a type of their own. Its macros for MPI's calls turn
/// some of those into a bool.
template <std::integral Code>
void check(Code code) {
    internal::check_mpi(code);
}

}  // namespace talweg
