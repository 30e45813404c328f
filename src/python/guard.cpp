#include "python/guard.hpp"

#include <petsc/private/garbagecollector.h>

#include <algorithm>
#include <array>
#include <set>
#include <thread>
#include <utility>

namespace talweg::python {

namespace {

/// How much longer than ever before the other ranks may take over a call.
constexpr std::chrono::seconds patience{20};

Guard* innermost = nullptr;

/// Sets a flag for the length of a scope.
class Setting {
public:
    Setting(bool& flag, bool value) : flag_(flag), earlier_(std::exchange(flag, value)) {}
    Setting(const Setting&) = delete;
    Setting& operator=(const Setting&) = delete;
    ~Setting() { flag_ = earlier_; }

private:
    bool& flag_;
    bool earlier_;
};

/// PETSc frees its own copy of a communicator with the last object on it. But a traceback, say, may
/// keep a vector of the library's on one rank only. The others would then make a new copy, by a
/// collective call that this rank never joins.
void keep_for_ever(MPI_Comm comm) {
    static std::set<MPI_Comm> kept;
    MPI_Comm copy = MPI_COMM_NULL;
    check(PetscCommDuplicate(comm, &copy, nullptr));
    if (!kept.insert(copy).second) check(PetscCommDestroy(&copy));
}

}  // namespace

ExceptionClasses& exception_classes() {
    static ExceptionClasses classes;
    return classes;
}

Guard::Guard(MPI_Comm comm) : outer_(innermost), comm_(comm) {
    check(MPI_Comm_rank(comm, &rank_));
    check(MPI_Comm_size(comm, &size_));
    if (size_ > 1) {
        keep_for_ever(comm);
        check(MPI_Comm_dup(comm, &own_comm_));
    }
    innermost = this;
}

Guard::~Guard() {
    if (innermost == this) innermost = outer_;
}

void Guard::close() {
    innermost = outer_;
    if (own_comm_ != MPI_COMM_NULL) check(MPI_Comm_free(&own_comm_));
}

Guard& Guard::current() {
    if (!innermost) throw Error("this belongs to a solve that has ended");
    return *innermost;
}

Guard* Guard::of_library_call(MPI_Comm comm) {
    int relation = MPI_UNEQUAL;
    const bool compared = innermost && innermost->in_library_ &&
                          MPI_Comm_compare(comm, innermost->comm_, &relation) == MPI_SUCCESS;
    return compared && (relation == MPI_IDENT || relation == MPI_CONGRUENT) ? innermost : nullptr;
}

void Guard::run_python(const std::function<void()>& code, Rejection rejection) {
    // PETSc leaves the exception of an object that no guard has reached pending.
    if (PyErr_Occurred()) note(py::error_already_set());
    throw_if_failed();
    const bool by_library = in_library_;
    const Setting in_python(in_library_, false);
    const Clock::time_point started = Clock::now();
    std::optional<std::string> reason;
    try {
        if (!exception_) code();
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    } catch (const py::error_already_set& error) {
        if (rejection == Rejection::passes && error.matches(exception_classes().point_rejected)) {
            reason = py::bytes(py::str(error.value()).attr("encode")("utf-8", "replace"));
        } else {
            note(error);
        }
    } catch (const std::exception& error) {
        note(exception_classes().error, error.what());
    }
    throw_if_failed();  // a failure within `code` has had its meeting
    const std::optional<int> rejecting_rank = meet(reason.has_value());
    throw_if_failed();
    // petsc4py only marks what Python drops, such as each gradient that a callback has returned.
    if (by_library) check(PetscGarbageCleanup(comm_));
    longest_call_ = std::max(longest_call_, Clock::now() - started);
    if (rejecting_rank) throw PointRejected(share(reason.value_or(""), *rejecting_rank));
}

PetscErrorCode Guard::run_for_petsc(const std::function<void()>& code) noexcept {
    try {
        run_python(code);
        return PetscErrorCode{};
    } catch (const std::exception& error) {
        return PetscError(PETSC_COMM_SELF, __LINE__, "Python", __FILE__, PETSC_ERR_USER,
                          PETSC_ERROR_INITIAL, "%s", error.what());
    }
}

void Guard::run_library(const std::function<void()>& code) {
    throw_if_failed();
    const Setting in_library(in_library_, true);
    try {
        code();
    } catch (const std::exception&) {
        if (!PyErr_Occurred()) throw;
    }
    if (PyErr_Occurred()) throw py::error_already_set();
    throw_if_failed();
}

/// What follows the first exception is its consequence.
void Guard::note(const py::error_already_set& error) {
    if (exception_ || failed_rank_) return;
    exception_ = error.value();
    if (error.trace()) PyException_SetTraceback(exception_.ptr(), error.trace().ptr());
}

void Guard::note(py::handle type, const char* text) {
    if (!PyErr_Occurred()) PyErr_SetString(type.ptr(), text);
    note(py::error_already_set());
}

std::optional<int> Guard::meet(bool rejects) {
    if (interrupted_) note(PyExc_KeyboardInterrupt, "");
    std::array lowest{exception_ ? rank_ : size_, rejects ? rank_ : size_};
    if (size_ > 1) {
        MPI_Request meeting = MPI_REQUEST_NULL;
        check(
            MPI_Iallreduce(MPI_IN_PLACE, lowest.data(), 2, MPI_INT, MPI_MIN, own_comm_, &meeting));
        if (exception_) wait_or_end_the_job(meeting);
        check(MPI_Wait(&meeting, MPI_STATUS_IGNORE));
    }
    if (lowest[0] < size_) failed_rank_ = lowest[0];
    return lowest[1] < size_ ? std::optional(lowest[1]) : std::nullopt;
}

/// The others may be in a collective call of the user's, which this rank has skipped. No message
/// reaches them there.
void Guard::wait_or_end_the_job(MPI_Request& meeting) const {
    const Clock::time_point deadline = Clock::now() + longest_call_ + patience;
    for (int arrived = 0; Clock::now() < deadline;) {
        check(MPI_Test(&meeting, &arrived, MPI_STATUS_IGNORE));
        if (arrived) return;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    const py::object lines = py::module_::import("traceback")
                                 .attr("format_exception")(py::type::of(exception_), exception_,
                                                           exception_.attr("__traceback__"));
    const auto text = py::str("").attr("join")(lines).attr("encode")("utf-8", "replace");
    std::fprintf(stderr, "%serror: rank %d ends the job, since the others wait for it in vain\n",
                 text.cast<std::string>().c_str(), rank_);
    check(MPI_Abort(comm_, 1));
}

void Guard::throw_if_failed() const {
    if (!failed_rank_) return;
    if (!exception_) throw Error("Python raised on rank " + std::to_string(*failed_rank_));
    throw Error(std::string("Python raised ") + Py_TYPE(exception_.ptr())->tp_name);
}

py::object Guard::take_exception() {
    return exception_ ? std::exchange(exception_, {}) : py::none();
}

std::string Guard::share(std::string bytes, int rank) const {
    if (size_ == 1) return bytes;
    int length = static_cast<int>(bytes.size());
    check(MPI_Bcast(&length, 1, MPI_INT, rank, own_comm_));
    bytes.resize(length);
    check(MPI_Bcast(bytes.data(), length, MPI_CHAR, rank, own_comm_));
    return bytes;
}

}  // namespace talweg::python
