#pragma once

#include <chrono>
#include <optional>

#include "checkpoint/checkpoints.hpp"
#include "driver/best_point.hpp"
#include "driver/meeting_point.hpp"
#include "methods/algorithm.hpp"
#include "petsc/errors.hpp"
#include "petsc/events.hpp"
#include "reporting/log.hpp"
#include "system/signals.hpp"

namespace talweg::internal {

/// One solve: the loop that all methods share.
class Run {
public:
    using Clock = std::chrono::steady_clock;

    Run(const Context& context, Method method, Clock::time_point started, MeetingPoint& meeting);

    /// Leaves the answer in x.
    Result execute(Vec x, const WarmStart& warm_start);

private:
    /// Runs a stage, and turns its exceptions into a Stop on every rank. Misuse that shows before
    /// there is a step to lose stays an Error.
    void together(const std::function<void()>& stage);
    [[nodiscard]] std::string how_to_need_less() const;
    /// The same for a stage after the end, whose failure is only a warning.
    void as_far_as_possible(const std::function<void()>& stage);

    void start(Vec x, const WarmStart& warm_start);
    void calibrate(Vec start);
    void watch_for_alarms();
    void report_on_derivatives(Vec x);
    /// Returns at an optimal point, and throws Stop for any other end.
    void iterate();
    void announce(const Progress& progress);
    bool is_optimal(const Progress& progress);
    KktTest::Verdict judge(const Point& point, KktTest::Purpose purpose);
    void enforce_limits(const Progress& progress) const;
    void archive(Archive& archive);
    void show_first_jacobian();
    /// Nothing interrupts what follows.
    void end_iterating();
    void settle_for_less(const Stop& stop, Vec x);
    /// Makes a point the answer, with the residuals that the KKT test finds for it.
    std::optional<Status> adopt(const Point& point, bool last_word, Vec x);
    void adopt(const Point& point, const Measurement& measurement, Vec x);
    void finish(Vec x);

    void warn(const std::string& warning);
    [[nodiscard]] PetscReal seconds() const;
    [[nodiscard]] PetscInt state_solves() const;
    [[nodiscard]] PetscReal as_shown(PetscReal objective) const;

    const Context& context_;
    const Options& options_;
    Team& team_;
    Clock::time_point started_;
    MeetingPoint& meeting_;
    PetscInt64 state_solves_before_ = state_solves_so_far();
    std::optional<SignalCatcher> signals_;
    std::optional<Checkpoints> checkpoints_;
    std::unique_ptr<Algorithm> algorithm_;
    bool has_iterate_ = false;
    bool just_resumed_ = false;
    bool told_to_stop_ = false;
    /// The share of the tolerance that the method's estimate must meet before the test is made.
    PetscReal trust_ = 1;
    BestPoint best_;
    Log log_;
    std::optional<Measurement> proof_;
    Result result_;
};

}  // namespace talweg::internal
