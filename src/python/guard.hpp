#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "python/objects.hpp"

namespace talweg::python {

/// Python's classes for talweg::Error and talweg::PointRejected.
struct ExceptionClasses {
    py::handle error, point_rejected;
};
ExceptionClasses& exception_classes();

/// Keeps Python's exceptions out of the library for the length of one solve.
///
/// The ranks meet after each piece of Python code, on a communicator of their own. So an exception
/// on one rank is known to all before any goes on to the next collective call. From then on no
/// Python code runs, and the library sees a callback that fails on every rank.
class Guard {
public:
    /// Collective. It is the current one until `close`. A callback that solves makes another.
    explicit Guard(MPI_Comm comm);
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard();
    void close();

    /// Throws Error outside a solve.
    static Guard& current();
    /// The current one if the library, and not Python, is at work on all of its ranks. Else null.
    static Guard* of_library_call(MPI_Comm comm);

    enum class Rejection { passes, fails };
    /// Runs Python code. Throws on every rank if it has failed on any, or an earlier piece has.
    /// A PointRejected that passes is thrown as the library's, also on every rank.
    void run_python(const std::function<void()>& code, Rejection rejection = Rejection::fails);
    /// The same for a function that PETSc calls.
    PetscErrorCode run_for_petsc(const std::function<void()>& code) noexcept;
    /// Runs the library, from Python.
    void run_library(const std::function<void()>& code);

    /// Makes the next meeting find a KeyboardInterrupt.
    void interrupt() { interrupted_ = true; }

    [[nodiscard]] MPI_Comm comm() const { return comm_; }
    /// The lowest rank with an exception, as of the last meeting.
    [[nodiscard]] std::optional<int> failed_rank() const { return failed_rank_; }
    /// This rank's first exception, or None.
    py::object take_exception();
    /// That rank's bytes, on all.
    [[nodiscard]] std::string share(std::string bytes, int rank) const;

private:
    using Clock = std::chrono::steady_clock;

    void note(const py::error_already_set& error);
    void note(py::handle type, const char* text);
    /// Returns the lowest rank that rejects the point.
    std::optional<int> meet(bool rejects);
    void wait_or_end_the_job(MPI_Request& meeting) const;
    void throw_if_failed() const;

    Guard* outer_;
    MPI_Comm comm_;
    MPI_Comm own_comm_ = MPI_COMM_NULL;  ///< null on one rank
    int rank_ = 0;
    int size_ = 1;
    bool in_library_ = false;
    bool interrupted_ = false;
    Clock::duration longest_call_{};
    py::object exception_;
    std::optional<int> failed_rank_;
};

/// Puts the operations of a Mat or PC that is written in Python under the Guard, also within nests,
/// transposes and a KSP. Outside a solve they work as before.
void guard_operations(Mat matrix);
void guard_operations(PC pc);
void guard_operations(KSP ksp);

/// A MatShell of these local sizes, whose operations are Python's. It borrows them, and the last
/// two may be None.
Owned<Mat> make_shell(PetscInt rows, PetscInt columns, py::handle multiply,
                      py::handle multiply_transposed, py::handle get_diagonal);

}  // namespace talweg::python
