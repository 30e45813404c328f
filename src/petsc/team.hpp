#pragma once

#include <petscvec.h>

#include <chrono>
#include <exception>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <talweg/error.hpp>
#include <vector>

namespace talweg::internal {

/// Why a run must end early, in rising order of urgency.
enum class Alarm { none, deadline, signal };

inline constexpr const char* wrote_into_input =
    "it wrote into x, or another vector that it may only read";

/// The ranks of one solve, and how they agree. Every reduction also carries the clock, signals and
/// failures of callbacks, so that agreeing on those costs no message of its own.
class Team {
public:
    explicit Team(MPI_Comm comm);

    [[nodiscard]] MPI_Comm comm() const { return comm_; }
    [[nodiscard]] int rank() const { return rank_; }
    [[nodiscard]] int size() const { return size_; }

    /// Replaces `sums` by their sums and `maxima` by their maxima, in one reduction. NaN spreads.
    /// Throws Stop (evaluation_error) on every rank if a guarded callback has failed on any.
    void reduce(std::span<PetscReal> sums, std::span<PetscReal> maxima = {});
    PetscReal sum(PetscReal value);
    PetscReal max(PetscReal value);
    PetscReal min(PetscReal value) { return -max(-value); }
    bool any(bool value) { return max(value ? 1 : 0) > 0; }

    /// The text of the lowest rank that has one, or nothing.
    [[nodiscard]] std::string first_text(const std::string& text) const;
    /// Throws Error on every rank if `fault` has text on any.
    void require(const std::string& fault) const;

    /// Calls user code, which may throw on some ranks only. The next `reduce` tells all of them:
    /// PointRejected makes rejected() true, and anything else ends the run.
    template <class Function>
    void guard(const char* callback, Function&& function) {
        try {
            function();
        } catch (...) {
            note_failure(callback, std::current_exception());
        }
    }
    /// The same for code that must leave `inputs` as they are. If it does not, that is a failure,
    /// and they get their entries back. Null ones are passed over.
    template <class Function>
    void guard(const char* callback, std::initializer_list<Vec> inputs, Function&& function) {
        const std::size_t place = save(inputs);
        guard(callback, function);
        if (restore(inputs, place))
            note_failure(callback, std::make_exception_ptr(Error(wrote_into_input)));
    }
    /// Rejects the point as a guarded callback would.
    void reject(std::string reason);
    /// Whether any rank rejected a point between the last two reductions.
    [[nodiscard]] bool rejected() const { return rejected_; }
    /// The reason for the latest rejection, on every rank.
    [[nodiscard]] const std::string& rejection() const { return rejection_; }

    /// Starts or ends watching the clock and the signal flag, and clears the alarm.
    void watch(std::optional<PetscReal> seconds, bool signals);
    [[nodiscard]] bool watching() const { return deadline_ || signals_; }
    [[nodiscard]] std::optional<PetscReal> seconds_left() const;
    /// As of the last reduction, and so alike on every rank.
    [[nodiscard]] Alarm alarm() const { return alarm_; }
    /// Throws Stop (time_limit or interrupted) if there is an alarm. Sends no message.
    void stop_if_alarmed() const;
    /// A reduction for the alarm alone, skipped where nothing is watched.
    Alarm poll();

    /// While one lives, stop_if_alarmed does nothing: for a change of state that must be completed.
    class Deaf {
    public:
        explicit Deaf(Team& team) : team_(team) { ++team_.deafness_; }
        Deaf(const Deaf&) = delete;
        Deaf& operator=(const Deaf&) = delete;
        ~Deaf() { --team_.deafness_; }

    private:
        Team& team_;
    };

    /// The process-wide flag behind Alarm::signal. Safe to call in a signal handler.
    static void set_signalled(bool signalled) noexcept;

private:
    enum class Trouble { none, rejection, failure };
    struct Entry {
        PetscReal value;
        PetscReal is_maximum;
    };

    /// Returns their place in saved_inputs_.
    std::size_t save(std::initializer_list<Vec> inputs);
    /// True if any had changed.
    bool restore(std::initializer_list<Vec> inputs, std::size_t place);
    void note_failure(const char* callback, const std::exception_ptr& failure);
    [[nodiscard]] Alarm local_alarm() const;
    void share(Trouble worst);

    MPI_Comm comm_;
    int rank_ = 0;
    int size_ = 1;
    std::vector<Entry> buffer_;
    std::vector<PetscReal> saved_inputs_;
    Trouble trouble_ = Trouble::none;
    std::string trouble_text_;
    bool rejected_ = false;
    std::string rejection_;
    std::optional<std::chrono::steady_clock::time_point> deadline_;
    bool signals_ = false;
    Alarm alarm_ = Alarm::none;
    int deafness_ = 0;
};

}  // namespace talweg::internal
