#include "driver/run.hpp"

#include <sys/resource.h>

#include "driver/conflicts.hpp"
#include "driver/flags.hpp"
#include "driver/method_choice.hpp"
#include "driver/outputs.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

PetscReal own_peak_memory_mb() {
    rusage usage{};
    return getrusage(RUSAGE_SELF, &usage) == 0 ? static_cast<PetscReal>(usage.ru_maxrss) / 1024 : 0;
}

}  // namespace

Run::Run(const Context& context, Method method, Clock::time_point started)
    : context_(context),
      options_(context.options),
      team_(context.team()),
      started_(started),
      best_(options_.acceptable_tolerance),
      log_(options_, context.model) {
    result_.method = method;
}

Result Run::execute(Vec x, const WarmStart& warm_start) {
    try {
        start(x, warm_start);
        iterate();
        result_.status = Status::optimal;
        result_.message = "the KKT residuals meet the tolerance";
        adopt(algorithm_->point(), *proof_, x);
    } catch (const Stop& stop) {
        settle_for_less(stop, x);
    }
    finish(x);
    return std::move(result_);
}

void Run::start(Vec x, const WarmStart& warm_start) {
    std::optional<PetscReal> seconds_left = options_.max_seconds;
    if (seconds_left) *seconds_left -= seconds();
    team_.watch(seconds_left, options_.catch_signals);
    context_.kkt.calibrate(x);
    algorithm_ = make_algorithm(result_.method, context_);
    algorithm_->start(x, warm_start);
    has_iterate_ = true;
    log_.begin(result_.method, algorithm_->description(), result_.iterations);
}

void Run::iterate() {
    for (;;) {
        const Progress progress = algorithm_->progress();
        const Decision decision = announce(progress);
        if (is_optimal(progress)) return;
        if (!algorithm_->monotone()) best_.consider(algorithm_->point(), progress);
        enforce_limits(progress, decision);

        const Timed timed(Event::step);
        algorithm_->step();
        ++result_.iterations;
    }
}

Decision Run::announce(const Progress& progress) {
    const Point point = algorithm_->point();
    const Iterate iterate{result_.iterations,
                          point.x,
                          point.y,
                          point.z,
                          as_shown(progress.objective),
                          progress.residuals,
                          progress.step,
                          progress.barrier_parameter,
                          seconds()};
    log_.iteration(iterate, context_.linear_work.iterations, progress.note);
    if (!options_.on_iterate) return Decision::proceed;
    Decision decision = Decision::proceed;
    team_.guard("on_iterate", [&] { decision = options_.on_iterate(iterate); });
    return team_.any(decision == Decision::stop) ? Decision::stop : Decision::proceed;
}

bool Run::is_optimal(const Progress& progress) {
    if (!(progress.residuals.largest() <= options_.tolerance)) return false;
    const Traits& traits = context_.model.traits();
    if (!result_.z && (traits.bounds || traits.set)) result_.z = context_.model.new_variables();
    const KktTest::Verdict verdict = context_.kkt.judge(algorithm_->point(), false, result_.z);
    if (verdict.status) proof_ = verdict.measurement;
    return proof_.has_value();
}

void Run::enforce_limits(const Progress& progress, Decision decision) const {
    if (decision == Decision::stop) throw Stop(Status::interrupted, "stopped by on_iterate");
    team_.stop_if_alarmed();
    const PetscInt limit =
        options_.max_iterations.value_or(default_iteration_limit(result_.method));
    if (result_.iterations >= limit) {
        throw Stop(Status::iteration_limit,
                   "reached the limit of " + std::to_string(limit) + " iterations");
    }
    if (result_.iterations > 0 && progress.change < options_.step_tolerance) {
        throw Stop(Status::stalled, format("x moved by only %.2e", progress.change));
    }
}

void Run::settle_for_less(const Stop& stop, Vec x) {
    team_.watch(std::nullopt, false);
    result_.status = stop.status;
    result_.message = stop.message;
    result_.certificate = stop.certificate;
    const Traits& traits = context_.model.traits();
    if (traits.bounds || traits.set) result_.z = context_.model.new_variables();

    // A proof speaks of the last point.
    const bool proven = stop.status == Status::infeasible || stop.status == Status::unbounded;
    Point point = has_iterate_ ? algorithm_->point() : Point{x};
    if (!proven && best_.point().x) point = best_.point();
    const bool cannot_go_on =
        stop.status == Status::stalled || stop.status == Status::linear_solver_failed;

    KktTest::Verdict verdict{std::nullopt, Measurement::unknown()};
    try {
        if (stop.status == Status::infeasible && stop.certificate) {
            result_.message += "; the rows that conflict most: " +
                               name_conflicting_rows(context_.model, stop.certificate);
        }
        verdict = context_.kkt.judge(point, cannot_go_on, result_.z);
    } catch (const Stop& again) {
        if (stop.status != Status::evaluation_error) result_.warnings.push_back(again.message);
    }
    if (verdict.status && cannot_go_on) {
        result_.status = *verdict.status;
        result_.message = result_.status == Status::optimal
                              ? "the KKT residuals meet the tolerance"
                              : "nearly optimal, and then " + stop.message;
    }
    adopt(point, verdict.measurement, x);
}

void Run::adopt(const Point& point, const Measurement& measurement, Vec x) {
    if (point.x != x) check(VecCopy(point.x, x));
    result_.y = point.y ? copy_of(point.y) : context_.model.new_rows();
    result_.objective = as_shown(measurement.objective);
    result_.residuals = measurement.absolute;
    result_.relative_residuals = measurement.relative;
    if (has_iterate_) result_.barrier_parameter = algorithm_->progress().barrier_parameter;
}

void Run::finish(Vec x) {
    team_.watch(std::nullopt, false);
    result_.linear_iterations = context_.linear_work.iterations;
    result_.max_linear_iterations = context_.linear_work.most_in_one_solve;
    result_.evaluations = context_.model.counts();
    result_.seconds = seconds();
    result_.peak_memory_mb = own_peak_memory_mb();
    team_.reduce({&result_.peak_memory_mb, 1}, {&result_.seconds, 1});

    std::vector<std::string>& warnings = result_.warnings;
    warnings.insert(warnings.begin(), context_.warnings.begin(), context_.warnings.end());
    if (result_.iterations > 0) {
        for (std::string& flag : unused_flags(options_.prefix)) warnings.push_back(std::move(flag));
    }
    if (!options_.history.empty()) {
        const std::string trouble = team_.first_text(log_.trouble());
        if (!trouble.empty()) warnings.push_back(trouble);
    }
    write_outputs(options_, x, result_, team_);
    log_.summary(result_);
}

PetscReal Run::seconds() const {
    return std::chrono::duration<PetscReal>(Clock::now() - started_).count();
}

PetscReal Run::as_shown(PetscReal objective) const {
    return context_.model.problem().objective.negated ? -objective : objective;
}

}  // namespace talweg::internal
