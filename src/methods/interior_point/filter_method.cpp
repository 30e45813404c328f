#include <algorithm>
#include <cmath>

#include "methods/interior_point/barrier_update.hpp"
#include "methods/interior_point/filter_line_search.hpp"
#include "methods/interior_point/interior_point.hpp"
#include "methods/interior_point/nonlinear_start.hpp"
#include "methods/interior_point/restoration.hpp"
#include "methods/interior_point/saddle_escape.hpp"
#include "model/unboundedness.hpp"

namespace talweg::internal {

namespace {

/// The primal-dual method with a filter line search. Its iterates stay strictly inside the bounds.
class FilterInteriorPoint : public Algorithm {
public:
    explicit FilterInteriorPoint(const Context& context)
        : options_(context.options),
          state_(context),
          derivatives_(context),
          newton_(state_, derivatives_.system()),
          directions_(state_, newton_),
          correction_(state_, newton_),
          barrier_(state_, options_),
          trial_(state_, derivatives_),
          line_search_(state_, newton_, trial_, filter_),
          restoration_(state_, newton_, derivatives_, trial_, options_) {
        state_.widening = 0.3 * std::min<PetscReal>(options_.tolerance, 1e-8);
        state_.hessian = derivatives_.curvature().matrix;
    }

    void start(Vec x, const WarmStart& warm_start) override {
        start_inside(state_, derivatives_, x, warm_start, options_);
        if (!warm_start.y) estimate_multipliers(state_, newton_, derivatives_, directions_.step);
        barrier_.start();
        filter_.calibrate(trial_.current_merit(0).violation);
        if (converged()) leave_if_saddle();
    }

    void step() override {
        stop_if_hopeless();
        if (!restoration_.active()) follow_with_scaling();
        if (!restoration_.active()) tame_multipliers();
        if (!restoration_.active() && !optimize()) begin_restoration();
        if (restoration_.active()) restore();
        // Two large multipliers of one variable can cancel, and hide negative curvature meanwhile.
        if (converged() && (correction_.shift() > 0 || !small(state_.mean_complementarity())))
            leave_if_saddle();
        note_progress();
    }

    [[nodiscard]] Progress progress() const override {
        Progress progress{state_.objective, state_.measurement.relative, length_};
        progress.barrier_parameter = barrier_.mu();
        progress.note = restoration_.active()     ? "restoration"
                        : correction_.shift() > 0 ? "convexified"
                                                  : "";
        return progress;
    }

    [[nodiscard]] Point point() const override { return state_.point(); }

    void archive(Archive& archive) override {
        state_.archive(archive);
        derivatives_.archive(archive, state_.scaling);
        correction_.archive(archive);
        barrier_.archive(archive);
        filter_.archive(archive);
        restoration_.archive(archive);
        archive.number("step", length_);
        archive.number("dual_shift", dual_shift_);
        archive.number("violation_to_restore", violation_to_restore_);
        archive.number("least_error", least_error_);
        archive.number("idle_steps", idle_steps_);
        if (archive.loading()) {
            evaluate_iterate(state_, derivatives_, restoration_.active() ? 0 : 1,
                             "at the checkpoint");
        }
    }

    [[nodiscard]] std::string description() const override {
        return "filter line search, " + newton_.system().description();
    }

private:
    /// One step toward the optimum. False if none is acceptable and the constraints are violated.
    bool optimize() {
        const PetscReal old_mu = barrier_.mu();
        const PetscReal old_violation = state_.measurement.absolute.feasibility;
        const PetscReal old_stationarity = state_.measurement.absolute.stationarity;
        barrier_.review();
        // After a failure: a plain step to a held mu, then ever more damped ones.
        for (PetscReal damping = damping_when_idle(); damping < 1e14;) {
            if (!find_direction(damping)) {
                if (!feasible() && !newton_.system().iterative()) return false;
                throw Stop(Status::linear_solver_failed, newton_.system().failure());
            }
            if (barrier_.mu() != old_mu) filter_.clear();
            std::optional<PetscReal> length = line_search_.search(
                directions_.step, barrier_.mu(), accuracy(false), correction_.shift() == 0);
            if (!length) length = line_search_.step_by_residuals(directions_.step, barrier_.mu());
            if (length) {
                if (runs_away(old_violation)) {
                    trial_.roll_back();
                    return false;
                }
                length_ = *length;
                stop_if_ray();
                // Shifts distort y, y distorts the Hessian, and that calls for larger shifts.
                if (correction_.shift() > 0 &&
                    state_.measurement.absolute.stationarity > 10 * old_stationarity) {
                    improve_multipliers(state_, newton_, derivatives_, directions_.step);
                }
                return true;
            }
            if (state_.sides.total() > 0 && barrier_.free()) {
                barrier_.hold();
            } else if (!feasible()) {
                return false;
            } else {
                filter_.clear();
                derivatives_.restart(state_.scaling);
                damping = std::max<PetscReal>(1e-4, 1e3 * std::max(damping, correction_.shift()));
            }
        }
        if (trial_.blocked()) state_.model.fail_at("however short the step");
        throw Stop(Status::stalled, "the line search found no acceptable step");
    }

    /// The scales of the start say little once x or the gradient has outgrown them.
    void follow_with_scaling() {
        if (!filter_.is_modest(trial_.current_merit(0).violation)) return;
        Scaling& scaling = state_.scaling;
        const PetscReal old_objective = scaling.objective;
        if (!rescale_if_outgrown(state_.model, state_.now.x, state_.gradient, state_.kkt.units(),
                                 scaling))
            return;
        const Team::Deaf until_assessed(state_.model.team());
        // A barrier that has not grown with f would let x jam at the first side that it meets.
        const PetscReal mu = std::max(barrier_.mu(), state_.mean_complementarity()) *
                             std::max<PetscReal>(1, old_objective / scaling.objective);
        for (std::size_t k = 0; k < state_.sides.size(); ++k) {
            state_.now.multipliers[k] =
                std::max(state_.now.multipliers[k], mu / state_.now.gaps[k]);
        }
        derivatives_.restart(scaling);
        evaluate_iterate(state_, derivatives_, 1, "at a point that it had accepted");
        barrier_.start();
        filter_.clear();
        filter_.calibrate(trial_.current_merit(0).violation);
    }

    /// On a nearly singular Hessian, Newton's steps wander along the valley and never settle.
    [[nodiscard]] PetscReal damping_when_idle() const {
        return idle_steps_ < 3 ? 0 : 1e-8 * std::pow(30, idle_steps_ - 3);
    }

    [[nodiscard]] Accuracy accuracy(bool rough) const {
        if (newton_.system().iterative()) return newton_.krylov_accuracy(rough, options_.tolerance);
        return {rough ? 1e-7 : 1e-10, false, rough};
    }

    bool find_direction(PetscReal damping) {
        return correction_.find_step(
            derivatives_.curvature(), {damping, dual_shift_}, directions_.step, [&] {
                const bool adaptive = state_.sides.total() > 0 && barrier_.free();
                return adaptive ? predict_and_correct()
                                : directions_.aim(barrier_.mu(), accuracy(false));
            });
    }

    /// The corrector helps only where it lengthens the step, and leaves it a direction of descent.
    SolveQuality predict_and_correct() {
        SolveQuality quality{};
        const PetscReal suggestion = directions_.predict(accuracy(true), quality);
        if (!usable(quality)) return quality;
        barrier_.follow(suggestion, correction_.shift() > 0);
        Accuracy full = accuracy(false);
        full.has_guess = true;

        const PetscReal predicted = directions_.reach.shorter();
        quality = directions_.correct(barrier_.mu(), full);
        const bool descends = state_.measurement.relative.feasibility > 1e-8 ||
                              line_search_.slope(directions_.step, barrier_.mu()) < 0;
        if (!usable(quality) || (descends && directions_.reach.shorter() >= 0.8 * predicted))
            return quality;
        return directions_.aim(barrier_.mu(), full);
    }

    [[nodiscard]] bool feasible() const {
        return state_.measurement.relative.feasibility <= options_.tolerance;
    }

    [[nodiscard]] bool converged() const {
        return !restoration_.active() &&
               state_.measurement.relative.largest() <= options_.tolerance;
    }

    [[nodiscard]] bool small(PetscReal mu) const {
        return mu * state_.sides.total() <=
               options_.acceptable_tolerance * state_.measurement.objective_scale;
    }

    void leave_if_saddle() {
        const Curvature hessian = derivatives_.curvature();
        if (hessian.convex || newton_.system().iterative()) return;
        const Team::Deaf until_decided(state_.model.team());

        if (!leave_saddle(state_, newton_, trial_, hessian, directions_.step)) return;
        filter_.clear();
        barrier_.start();
        least_error_ = PETSC_MAX_REAL;
    }

    void begin_restoration() {
        const Merit now = trial_.current_merit(barrier_.mu());
        filter_.add(now);
        violation_to_restore_ = now.violation;
        restoration_.begin();
    }

    void restore() {
        length_ = restoration_.step(directions_.step);
        const Team::Deaf until_assessed(state_.model.team());
        Reals gaps = state_.now.gaps;
        restoration_.close_gaps(gaps);
        std::swap(gaps, state_.now.gaps);
        state_.find_defects(state_.now.x, state_.c, state_.now.gaps, state_.defects);
        const Merit merit = trial_.current_merit(barrier_.mu());
        if (feasible() ||
            (merit.violation <= 0.9 * violation_to_restore_ && filter_.allows(merit))) {
            if (!filter_.allows(merit)) filter_.clear();
            restoration_.end();
            return restart_multipliers();  // those of restoration mean nothing to the objective
        }
        std::swap(gaps, state_.now.gaps);
        state_.find_defects(state_.now.x, state_.c, state_.now.gaps, state_.defects);
    }

    /// Nearly dependent rows make the multipliers explode. A dual shift holds them back, for as
    /// long as the iterate is far from stationary.
    void tame_multipliers() {
        const PetscReal stationarity = state_.imbalance();
        if (stationarity < 1e-2) dual_shift_ /= 4;
        if (stationarity < 1e9 || length_ == 0 || !state_.now.y) return;
        if (!newton_.system().iterative())
            dual_shift_ = std::clamp<PetscReal>(10 * dual_shift_, 1e-7, 1e-4);
        restart_multipliers();
    }

    void restart_multipliers() {
        const Team::Deaf until_assessed(state_.model.team());
        const PetscReal unscale = 1 / state_.scaling.objective;
        state_.each_unit([&](std::size_t k, PetscReal unit) {
            state_.now.multipliers[k] =
                std::min(barrier_.mu() / state_.now.gaps[k], 1e3 * unscale / unit);
        });
        if (state_.now.y) check(VecSet(state_.now.y, 0));
        evaluate_iterate(state_, derivatives_, 1, "at a point that it had accepted");
        estimate_multipliers(state_, newton_, derivatives_, directions_.step);
    }

    void note_progress() {
        const PetscReal error = state_.measurement.relative.largest();
        // Once an iterate has been acceptable, wandering away from it is no progress either.
        const bool nearly_optimal = std::min(error, least_error_) <= options_.acceptable_tolerance;
        const bool idle =
            error > 0.9 * least_error_ && (nearly_optimal || !trial_.differs_from_iterate());
        idle_steps_ = idle ? idle_steps_ + 1 : 0;
        least_error_ = std::min(least_error_, error);
    }

    /// Far out, rounding errors hide whether the rows can hold. So that question is settled on the
    /// way there, by restoration.
    [[nodiscard]] bool runs_away(PetscReal old_violation) const {
        if (state_.kkt.has_seen_feasible() ||
            state_.measurement.absolute.feasibility < old_violation / 2)
            return false;
        const PetscReal extent = state_.kkt.units().extent_of(state_.now.x);
        return extent > 1e6 && state_.scaled_errors(0).feasibility <= 1e-4 * extent;
    }

    /// Tries a step that has gone far as a ray.
    void stop_if_ray() {
        KktTest& kkt = state_.kkt;
        if (!kkt.has_seen_feasible() || !feasible()) return;
        const PetscReal extent = kkt.units().extent_of(state_.now.x);
        if (extent < 100 || kkt.units().extent_of(directions_.step.x) < 1e-2 * extent) return;
        const Team::Deaf until_decided(state_.model.team());
        if (Owned<Vec> ray = proof_of_unboundedness(kkt, state_.now.x, directions_.step.x)) {
            throw unbounded_along(std::move(ray));
        }
    }

    void stop_if_hopeless() const {
        if (idle_steps_ >= 15) throw Stop(Status::stalled, "the iteration made no progress");
        if (state_.kkt.units().extent_of(state_.now.x) > 1e50) {
            throw Stop(Status::stalled, "the iterates diverge");
        }
    }

    const Options& options_;
    InteriorState state_;
    Derivatives derivatives_;
    NewtonStep newton_;
    PredictorCorrector directions_;
    InertiaCorrection correction_;
    BarrierUpdate barrier_;
    Filter filter_;
    TrialPoint trial_;
    FilterLineSearch line_search_;
    Restoration restoration_;
    PetscReal length_ = 0;
    PetscReal dual_shift_ = 0;
    PetscReal violation_to_restore_ = 0;
    PetscReal least_error_ = PETSC_MAX_REAL;
    int idle_steps_ = 0;
};

}  // namespace

std::unique_ptr<Algorithm> make_filter_interior_point(const Context& context) {
    return std::make_unique<FilterInteriorPoint>(context);
}

}  // namespace talweg::internal
