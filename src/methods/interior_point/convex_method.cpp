#include <algorithm>
#include <cmath>

#include "methods/interior_point/convex_residuals.hpp"
#include "methods/interior_point/convex_start.hpp"
#include "methods/interior_point/interior_point.hpp"
#include "methods/interior_point/predictor_corrector.hpp"
#include "methods/interior_point/regularization.hpp"
#include "model/infeasibility.hpp"
#include "model/unboundedness.hpp"

namespace talweg::internal {

namespace {

/// Mehrotra's predictor-corrector method. Its iterates need not be feasible.
///
/// Where it makes no progress, it turns to the problem of least squared violation. That one always
/// has a solution: a feasible point, or multipliers that prove that there is none.
class ConvexInteriorPoint : public Algorithm {
public:
    explicit ConvexInteriorPoint(const Context& context)
        : options_(context.options),
          model_(context.model),
          state_(context),
          newton_(state_, context.newton_system()),
          directions_(state_, newton_) {
        state_.hessian = model_.hessian();
    }

    void start(Vec x, const WarmStart& warm_start) override {
        place_at(x);
        if (is_warm(warm_start, model_)) {
            state_.back_off_from(warm_start, options_.tolerance);
        } else if (state_.sides.total() > 0) {
            start_cold();
        }
        evaluate();
    }

    void step() override {
        if (needs_a_feasible_point()) {
            restart_for(Goal::feasibility);
        } else if (stuck()) {
            change_goal();
        }
        if (!iterative()) Regularization::rebalance(state_, goal_ == Goal::optimum);
        find_direction();
        const StepLengths lengths = step_lengths();

        const Team::Deaf until_assessed(model_.team());
        const Residuals before = state_.measurement.absolute;
        advance(lengths);
        evaluate();
        clip_if_converged();
        watch_for_lag(before);
        note_progress();
        if (!heads_for_an_optimum(before)) look_for_proofs();
    }

    [[nodiscard]] Progress progress() const override {
        return {.objective = state_.objective,
                .residuals = residuals_,
                .step = length_,
                .barrier_parameter = mu_,
                .note = goal_ == Goal::optimum ? "" : "seeking feasibility"};
    }

    [[nodiscard]] Point point() const override { return state_.point(); }

    void archive(Archive& archive) override {
        state_.archive(archive);
        regularization_.archive(archive);
        int goal = static_cast<int>(goal_);
        archive.number("goal", goal);
        goal_ = static_cast<Goal>(goal);
        if (goal_ == Goal::feasibility_for_ray) {
            if (!ray_) ray_ = model_.new_variables();
            archive.variables("ray", ray_);
        }
        archive.number("elasticity", elasticity_);
        archive.number("step", length_);
        archive.number("least_error", least_error_);
        archive.number("idle_steps", idle_steps_);
        archive.number("second_try", second_try_);
        bool has_proof = proof_ != nullptr;
        archive.number("has_proof", has_proof);
        if (has_proof && !proof_) proof_ = model_.new_rows();
        if (has_proof) archive.rows("proof", proof_);
        if (archive.loading()) evaluate();
    }

    [[nodiscard]] std::string description() const override {
        return "predictor-corrector, " + newton_.system().description();
    }

private:
    enum class Goal { optimum, feasibility, feasibility_for_ray };

    [[nodiscard]] bool iterative() const { return newton_.system().iterative(); }
    [[nodiscard]] bool feasible() const {
        return residuals_.feasibility <= options_.acceptable_tolerance;
    }
    [[nodiscard]] PetscReal relative_gap() const {
        return mu_ * state_.sides.total() / state_.measurement.objective_scale;
    }
    /// All that the test still misses is a point that is feasible without the help of large terms.
    [[nodiscard]] bool needs_a_feasible_point() const {
        return goal_ == Goal::optimum && residuals_.feasibility > options_.tolerance &&
               std::max(residuals_.stationarity, residuals_.complementarity) <=
                   options_.tolerance &&
               state_.measurement.own_violation <= options_.tolerance;
    }
    /// Without an objective the barrier would push x out for ever, so a spring that fades with mu
    /// holds it. A firmer one makes the search crawl where the least violation is far away.
    [[nodiscard]] PetscReal pull() const { return mu_ / 1e8; }
    [[nodiscard]] Curvature curvature() const {
        if (goal_ != Goal::optimum) return {};
        return {model_.hessian(), model_.hessian_entries()};
    }

    void place_at(Vec x) {
        check(VecCopy(x, state_.now.x));
        model_.project(state_.now.x);
        state_.evaluate_functions("at the start point");
        state_.scaling = equilibrate(model_, state_.gradient, state_.kkt.units());
    }

    void start_cold() {
        start_by_least_squares(state_, newton_, curvature(), directions_.step, second_try_);
    }

    void evaluate() {
        state_.evaluate_functions("at an iterate");
        state_.assess();
        mu_ = state_.mean_complementarity();
        residuals_ = state_.measurement.relative;

        if (goal_ != Goal::optimum) make_rows_elastic(state_, elasticity_, pull());
    }

    void find_direction() {
        do {
            Shifts shifts = regularization_.shifts();
            if (iterative()) shifts.dual = 0;
            if (goal_ != Goal::optimum) {
                shifts.primal += pull() * state_.scaling.objective;
                shifts.dual = elasticity_ / state_.scaling.objective;
            }
            if (newton_.prepare(curvature(), shifts) == Inertia::singular) continue;
            if (predict_and_correct()) return;
            if (iterative()) break;
        } while (regularization_.raise());
        throw Stop(Status::linear_solver_failed, newton_.system().failure());
    }

    bool predict_and_correct() {
        if (state_.sides.total() == 0) return usable(directions_.aim(0, accuracy(false)));
        SolveQuality quality{};
        const PetscReal mu = std::max(directions_.predict(accuracy(true), quality), least_mu());
        Accuracy full = accuracy(false);
        if (!usable(quality)) return usable(directions_.aim(mu_ / 2, full));
        full.has_guess = true;
        if (!usable(directions_.correct(mu, full))) return false;
        directions_.center(mu, newton_.system().spare_solves(), accuracy(false));
        // A wild predictor makes a corrector that throws the iterate far back.
        const PetscReal reached =
            iterative() ? 0 : state_.mean_complementarity(directions_.step, step_lengths());
        return reached < 100 * mu_ || usable(directions_.aim(mu_, accuracy(false)));
    }

    /// Going lower than the tolerance asks would only ruin the conditioning, and running ahead of a
    /// residual that lags would jam the iterate.
    [[nodiscard]] PetscReal least_mu() const {
        if (goal_ != Goal::optimum) return 0;
        if (regularization_.lagging_steps() > (model_.hessian() ? 1 : 0)) return mu_ / 2;
        const PetscReal enough = options_.tolerance * state_.product_scale();
        return std::min(mu_, enough / 100);
    }

    [[nodiscard]] Accuracy accuracy(bool rough) const {
        if (iterative()) return newton_.krylov_accuracy(rough, options_.tolerance);
        // The right-hand side stays as large as gaps and multipliers, however small the residuals.
        const PetscReal relative = std::clamp<PetscReal>(1e-7 * relative_gap(), 1e-15, 1e-8);
        return {.relative = rough ? 100 * relative : relative,
                .rough = rough,
                .insist = regularization_.insists()};
    }

    [[nodiscard]] StepLengths step_lengths() const {
        const StepLengths reach = directions_.reach;
        // The longer the step, the closer it may come to the boundary.
        const PetscReal fraction = std::lerp(0.95, 0.9995, reach.shorter());
        StepLengths lengths{std::min<PetscReal>(1, fraction * reach.primal),
                            std::min<PetscReal>(1, fraction * reach.dual)};
        // Curvature and elastic rows tie the primal and the dual equations, so unequal lengths can
        // raise a residual.
        const bool curvature_hurts =
            model_.hessian() && regularization_.lagging_steps() > 0 && length_ >= telling_length;
        // Where both are nearly 1, their difference gains nothing and is all that a residual keeps.
        const bool nearly_full = model_.hessian() && lengths.shorter() > 0.99;
        if (curvature_hurts || nearly_full || goal_ != Goal::optimum)
            lengths.primal = lengths.dual = lengths.shorter();
        return lengths;
    }

    void advance(StepLengths lengths) {
        PrimalDual& now = state_.now;
        const PrimalDual& step = directions_.step;
        check(VecAXPY(now.x, lengths.primal, step.x));
        if (now.y) check(VecAXPY(now.y, lengths.dual, step.y));
        for (std::size_t k = 0; k < now.gaps.size(); ++k) {
            now.gaps[k] += lengths.primal * step.gaps[k];
            now.multipliers[k] += lengths.dual * step.multipliers[k];
        }
        length_ = lengths.shorter();
    }

    /// The answer is to obey its bounds exactly.
    void clip_if_converged() {
        if (residuals_.largest() > options_.tolerance) return;
        bool outside = false;
        state_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
            outside |= state_.now.gaps[k] + state_.defects.gaps[k] <= 0;
        });
        if (!model_.team().any(outside)) return;
        model_.project(state_.now.x);
        evaluate();
    }

    /// With exact solves, stationarity and feasibility fall in proportion to the step length.
    void watch_for_lag(const Residuals& before) {
        if (goal_ != Goal::optimum || length_ < telling_length) return;
        const PetscReal matters = std::max(options_.tolerance, relative_gap() / 100);
        const auto lags = [&](PetscReal Residuals::*kind) {
            return residuals_.*kind > matters &&
                   state_.measurement.absolute.*kind > (1 - length_ / 3) * before.*kind;
        };
        const bool insisted = regularization_.insists();
        regularization_.review(lags(&Residuals::stationarity), lags(&Residuals::feasibility),
                               model_.hessian() ? 4 : 3);
        if (regularization_.insists() && !insisted) idle_steps_ = 0;
    }

    /// Progress is a fall in the product of the residuals, each counted down to the tolerance.
    void note_progress() {
        const PetscReal tolerance = options_.tolerance;
        // The absolute gap: the relative one stays near 1 while the objective falls by decades.
        const PetscReal gap =
            state_.sides.total() == 0
                ? 1
                : std::max(mu_ * state_.sides.total(),
                           tolerance * state_.product_scale() * state_.sides.total() / 10);
        const PetscReal error = goal_ == Goal::optimum
                                    ? gap * std::max(residuals_.feasibility, tolerance) *
                                          std::max(residuals_.stationarity, tolerance)
                                    : std::max<PetscReal>(mu_, 1e-30);
        idle_steps_ = error < 0.9 * least_error_ ? 0 : idle_steps_ + 1;
        if (idle_steps_ == 0) least_error_ = error;
    }

    [[nodiscard]] bool stuck() const {
        if (residuals_.largest() <= options_.acceptable_tolerance) return idle_steps_ >= 6;
        return idle_steps_ >= (proof_ ? 10 : feasible() ? 100 : 30);
    }

    [[nodiscard]] bool heads_for_an_optimum(const Residuals& before) const {
        const auto falls = [&](PetscReal Residuals::*kind) {
            return residuals_.*kind <= options_.tolerance ||
                   state_.measurement.absolute.*kind < 0.75 * before.*kind;
        };
        return goal_ == Goal::optimum && falls(&Residuals::stationarity) &&
               falls(&Residuals::feasibility);
    }

    /// Where there is no optimum, the multipliers or the steps tend to a proof of that.
    void look_for_proofs() {
        for (Vec y : {Vec(state_.now.y), Vec(directions_.step.y)}) {
            const Owned<Vec> rough =
                proof_of_infeasibility(state_.kkt, state_.now.x, y, rough_proof);
            if (!rough) continue;
            const Owned<Vec> fine = proof_of_infeasibility(state_.kkt, state_.now.x, y, fine_proof);
            if (!proof_ && !second_try_) idle_steps_ = 0;
            if (fine || !second_try_) proof_ = fine ? fine : rough;
            if (fine) end_infeasible();
        }
        if (goal_ == Goal::optimum) {
            ray_ = proof_of_unboundedness(state_.kkt, state_.now.x, directions_.step.x);
            if (ray_ && model_.traits().rows > 0) return restart_for(Goal::feasibility_for_ray);
            if (ray_) model_.project(state_.now.x);
        } else {
            if (residuals_.feasibility > options_.tolerance) return;
            if (!ray_) return restart_for(Goal::optimum);
        }
        if (ray_) throw unbounded_along(ray_);
    }

    [[noreturn]] void end_infeasible() const {
        throw Stop(Status::infeasible, "no point satisfies the constraints", proof_);
    }

    void change_goal() {
        if (proof_ && goal_ != Goal::optimum) end_infeasible();
        if (goal_ != Goal::optimum || second_try_ ||
            residuals_.largest() <= 100 * options_.acceptable_tolerance) {
            throw Stop(Status::stalled, "the iteration made no progress");
        }
        restart_for(feasible() && !proof_ ? Goal::optimum : Goal::feasibility);
    }

    /// A start that is too small is the usual cause of short steps, so the new one is generous. A
    /// second try at the optimum takes its size from the feasible point that was found.
    void restart_for(Goal goal) {
        const Team::Deaf until_assessed(model_.team());
        second_try_ = goal == Goal::optimum;
        place_at(second_try_ ? copy_of(state_.now.x) : model_.new_variables());
        goal_ = goal;
        elasticity_ = state_.scaling.objective;
        regularization_ = {};
        if (second_try_) proof_ = {};
        least_error_ = PETSC_MAX_REAL;
        idle_steps_ = 0;
        start_cold();
        for (PetscReal& gap : state_.now.gaps) gap *= second_try_ ? 10 : 1000;
        for (PetscReal& multiplier : state_.now.multipliers) multiplier *= second_try_ ? 1e4 : 100;
        evaluate();
    }

    /// A shorter step says nothing about the accuracy of its direction.
    static constexpr PetscReal telling_length = 0.1;

    const Options& options_;
    Model& model_;
    InteriorState state_;
    NewtonStep newton_;
    PredictorCorrector directions_;
    Regularization regularization_;
    Goal goal_ = Goal::optimum;
    Owned<Vec> ray_, proof_;
    PetscReal elasticity_ = 0;
    Residuals residuals_;
    PetscReal mu_ = 0;
    PetscReal length_ = 0;
    PetscReal least_error_ = PETSC_MAX_REAL;
    int idle_steps_ = 0;
    bool second_try_ = false;
};

}  // namespace

std::unique_ptr<Algorithm> make_convex_interior_point(const Context& context) {
    return std::make_unique<ConvexInteriorPoint>(context);
}

}  // namespace talweg::internal
