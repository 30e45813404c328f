#include <algorithm>
#include <cmath>

#include "methods/interior_point/certificates.hpp"
#include "methods/interior_point/convex_start.hpp"
#include "methods/interior_point/interior_point.hpp"
#include "methods/interior_point/predictor_corrector.hpp"
#include "petsc/knob.hpp"

namespace talweg::internal {

namespace {

/// Mehrotra's predictor-corrector method. Its iterates need not be feasible.
///
/// Where it makes no progress, it changes to the problem of least squared violation, in which each
/// row gives way in proportion to its multiplier. That problem always has a solution: a feasible
/// point, or multipliers that prove that there is none.
class ConvexInteriorPoint : public Algorithm {
public:
    explicit ConvexInteriorPoint(const Context& context)
        : context_(context),
          model_(context.model),
          state_(context),
          newton_(state_, context.newton_system()),
          directions_(state_, newton_) {}

    void start(Vec x, const WarmStart& warm_start) override {
        check(VecCopy(x, state_.now.x));
        model_.project(state_.now.x);
        evaluate_functions();
        state_.scaling = equilibrate(model_, state_.gradient);
        if (warm_start.y || warm_start.z) {
            state_.back_off_from(warm_start, context_.options.tolerance);
        } else if (state_.sides.total() > 0) {
            start_cold();
        }
        evaluate();
    }

    void step() override {
        look_for_proofs();
        if (stuck()) change_goal();
        rebalance();
        find_direction();
        const StepLengths lengths = step_lengths();
        const Team::Deaf until_assessed(context_.team());
        const Residuals before = state_.measurement.absolute;
        advance(lengths);
        evaluate();
        lean_against_lag(before);
        clip_if_converged();
        note_progress();
    }

    [[nodiscard]] Progress progress() const override {
        Progress progress{state_.objective, state_.measurement.relative, length_};
        // The KKT test does not charge a slight violation with its multiplier. Where multipliers
        // are huge that hides a wrong objective, so this method asks for more.
        progress.residuals.complementarity = larger(
            progress.residuals.complementarity, duality_gap_ / state_.measurement.objective_scale);
        progress.barrier_parameter = mu_;
        progress.note = goal_ == Goal::optimum ? "" : "seeking feasibility";
        return progress;
    }

    [[nodiscard]] Point point() const override { return state_.point(); }

    void archive(Archive& archive) override {
        state_.archive(archive);
        int goal = static_cast<int>(goal_);
        archive.number("goal", goal);
        goal_ = static_cast<Goal>(goal);
        archive.number("elasticity", elasticity_);
        archive.number("lagging_steps", lagging_steps_);
        archive.number("insist", insist_);
        archive.number("step", length_);
        archive.number("least_error", least_error_);
        archive.number("idle_steps", idle_steps_);
        archive.number("regularization", regularization_);
        if (archive.loading()) evaluate();
    }

    [[nodiscard]] std::string description() const override {
        return "predictor-corrector, " + newton_.system().description();
    }

private:
    enum class Goal { optimum, feasibility, feasibility_for_ray };

    [[nodiscard]] Curvature curvature() const {
        if (goal_ != Goal::optimum) return {};
        return {model_.hessian(), model_.hessian_entries()};
    }

    void start_cold() {
        start_by_least_squares(state_, newton_, curvature(), directions_.step, [&] { evaluate(); });
    }

    void evaluate_functions() {
        const std::optional<PetscReal> f = model_.value_and_gradient(state_.now.x, state_.gradient);
        if (!f || !model_.constraints(state_.now.x, state_.c)) model_.fail_at("at an iterate");
        state_.objective = *f;
    }

    void evaluate() {
        evaluate_functions();
        state_.assess();
        if (goal_ != Goal::optimum) make_rows_elastic();
        std::array<PetscReal, 3> sums{};
        const PrimalDual& now = state_.now;
        const Reading x(now.x), residual(state_.stationarity);
        for (std::size_t i = 0; i < x.size(); ++i) sums[2] += x[i] * residual[i];
        for (std::size_t k = 0; k < now.gaps.size(); ++k) {
            sums[0] += now.multipliers[k] * now.gaps[k];
            sums[1] += now.multipliers[k] * std::abs(now.gaps[k] + state_.defects.gaps[k]);
        }
        context_.team().reduce(sums);
        mu_ = sums[0] / std::max<PetscReal>(state_.sides.total(), 1);
        duality_gap_ = std::max(sums[1], knob("XR", 0.1) * std::abs(sums[2]));
    }

    /// Turns the residuals into those of the least-violation problem.
    void make_rows_elastic() {
        check(VecAXPY(state_.stationarity, -1, state_.gradient));
        const Owned<Vec> yielded = copy_of(state_.c);
        if (yielded) {
            const Reading y(state_.now.y), scale(state_.scaling.rows);
            const Writing c(yielded);
            for (std::size_t j = 0; j < c.size(); ++j) {
                c[j] -= y[j] * elasticity_ / (scale[j] * scale[j]);
            }
        }
        state_.find_defects(state_.now.x, yielded, state_.now.gaps, state_.defects);
    }

    [[nodiscard]] bool feasible() const {
        return state_.measurement.relative.feasibility <= context_.options.acceptable_tolerance;
    }

    void look_for_proofs() {
        if (goal_ == Goal::optimum && (length_ == 0 || (idle_steps_ == 0 && length_ > 0.5))) return;
        if (!feasible()) {
            for (Vec y : {Vec(state_.now.y), Vec(directions_.step.y)}) {
                if (Owned<Vec> proof =
                        proof_of_infeasibility(model_, state_.scaling, state_.now.x, y)) {
                    throw Stop(Status::infeasible, "no point satisfies the constraints",
                               std::move(proof));
                }
            }
        }
        if (goal_ == Goal::optimum) {
            ray_ =
                proof_of_unboundedness(model_, state_.scaling, state_.gradient, directions_.step.x);
            if (ray_ && !feasible()) restart_for(Goal::feasibility_for_ray);
        }
        if (goal_ == Goal::optimum && !ray_) return;
        if (ray_ && feasible()) {
            throw Stop(Status::unbounded, "the objective falls without limit along a feasible ray",
                       ray_);
        }
        // A resumed run has lost its ray, and a stalled one gets a second start from here.
        if (feasible() && goal_ == Goal::feasibility_for_ray) restart_for(Goal::optimum);
        if (state_.measurement.relative.feasibility <= context_.options.tolerance) {
            throw Stop(Status::stalled,
                       "the problem is feasible, but the iteration made no progress");
        }
    }

    /// A residual that does not fall with the step is held up by the regularization of its
    /// equations.
    void lean_against_lag(const Residuals& before) {
        if (goal_ != Goal::optimum || length_ < knob("LAGLEN", 0.1)) return;
        const Measurement& m = state_.measurement;
        const PetscReal matters = std::max(knob("LAGT", 1) * context_.options.tolerance,
                                           knob("LAG", 1e-2) * m.relative.complementarity);
        const auto lags = [&](PetscReal Residuals::*kind) {
            return m.relative.*kind > matters &&
                   m.absolute.*kind > (1 - length_ / 3) * before.*kind;
        };
        const bool lagging = lags(&Residuals::stationarity) || lags(&Residuals::feasibility);
        lagging_steps_ = lagging ? lagging_steps_ + 1 : 0;
        if (lagging_steps_ < knob("LAGN", 3) + (model_.hessian() ? 1 : 0)) return;
        lagging_steps_ = 1;
        if (!insist_) idle_steps_ = 0;
        if (insist_) regularization_ = std::max(regularization_ / 100, knob("REGMIN", 1e-20));
        insist_ = true;
        if (knob("V", 0)) printf("   lag %g\n", regularization_);
    }

    void note_progress() {
        // Absolute residuals: relative ones stay near 1 while the objective falls by decades.
        const Measurement& m = state_.measurement;
        const PetscReal tolerance = context_.options.tolerance;
        const PetscReal error =
            std::log(std::max(mu_ * state_.sides.total(), 0.1 * tolerance * m.objective_scale)) +
            std::log(std::max(m.relative.feasibility, tolerance)) +
            std::log(std::max(m.relative.stationarity, tolerance));
        const PetscReal measure = goal_ == Goal::optimum
                                      ? error
                                      : std::log(mu_ + PETSC_SMALL * PETSC_SMALL * PETSC_SMALL);
        idle_steps_ = measure < least_error_ - 0.1 ? 0 : idle_steps_ + 1;
        if (idle_steps_ == 0) least_error_ = measure;
    }

    [[nodiscard]] bool stuck() const {
        const bool close = progress().residuals.largest() <= context_.options.acceptable_tolerance;
        return idle_steps_ >= (close ? 5 : feasible() ? 100 : knob("IDLE", 30));
    }

    void change_goal() {
        if (goal_ != Goal::optimum || feasible())
            throw Stop(Status::stalled, "the iteration made no progress");
        restart_for(Goal::feasibility);
    }

    void restart_for(Goal goal) {
        const Team::Deaf until_assessed(context_.team());
        goal_ = Goal::optimum;
        check(VecSet(state_.now.x, 0));
        model_.project(state_.now.x);
        state_.scaling = equilibrate(model_, state_.gradient);
        start_cold();
        elasticity_ = state_.scaling.objective * knob("EL", 1);
        // A start that is too small is the usual cause of short steps.
        for (PetscReal& gap : state_.now.gaps) gap *= knob("BIGP", 1e3);
        for (PetscReal& multiplier : state_.now.multipliers) multiplier *= knob("BIGD", 1e2);
        goal_ = goal;
        evaluate();
        least_error_ = PETSC_MAX_REAL;
        idle_steps_ = 0;
    }

    /// Scales the objective so that multipliers are about as large as variables. Then
    /// regularization disturbs the primal and the dual equations alike.
    void rebalance() {
        if (newton_.system().iterative() || !knob("BAL", 1)) return;
        std::array<PetscReal, 6> sums{};
        const PetscReal p = knob("BP", 0.5);
        const auto add = [&](int which, PetscReal size) {
            sums[which] += p == 1 ? std::abs(size) : std::pow(std::abs(size), p);
            sums[which + 3] += 1;
        };
        const Reading x(state_.now.x), y(state_.now.y), g(state_.gradient);
        const Reading variable_scale(state_.scaling.variables), row_scale(state_.scaling.rows);
        for (std::size_t i = 0; i < x.size(); ++i) {
            add(0, x[i] / variable_scale[i]);
            add(1, g[i] * variable_scale[i]);
        }
        for (std::size_t j = 0; j < y.size(); ++j) add(2, y[j] / row_scale[j]);
        context_.team().reduce(sums);
        const PetscReal wanted =
            std::pow(sums[0] / sums[3] /
                         std::max(sums[2] / std::max(sums[5], 1.),
                                  goal_ == Goal::optimum ? sums[1] / sums[4] : 0),
                     1 / p) *
            knob("BAL", 1);
        PetscReal& scale = state_.scaling.objective;
        if (knob("V", 0)) printf("   scale %g wanted %g\n", scale, wanted);
        if (wanted > 0 && std::isfinite(wanted) && (wanted > 4 * scale || wanted < scale / 4)) {
            scale = std::clamp(wanted, scale / 1e4, scale * 1e4);
        }
    }

    [[nodiscard]] Accuracy accuracy(bool rough) const {
        if (newton_.system().iterative()) {
            Accuracy crude = newton_.krylov_accuracy(rough, context_.options.tolerance);
            crude.has_guess = !rough;
            return crude;
        }
        const PetscReal error = mu_ * state_.sides.total() / state_.measurement.objective_scale;
        const PetscReal relative = std::clamp<PetscReal>(
            knob("ACCF", 1e-7) * error, knob("ACCMIN", 1e-15), knob("ACCMAX", 1e-8));
        return {rough ? knob("ROUGH", 100) * relative : relative, false, rough, insist_};
    }

    /// A singular system gets more regularization, which acts as a proximal term.
    void find_direction() {
        for (; regularization_ < 1e-2; regularization_ *= 100) {
            const PetscReal dual = goal_ == Goal::optimum ? regularization_ * knob("DREG", 1)
                                                          : elasticity_ / state_.scaling.objective;
            if (newton_.prepare(curvature(), {regularization_,
                                              newton_.system().iterative() && goal_ == Goal::optimum
                                                  ? 0
                                                  : dual}) == Inertia::singular)
                continue;
            if (predict_and_correct()) return;
            if (newton_.system().iterative()) break;
        }
        throw Stop(Status::linear_solver_failed, newton_.system().failure());
    }

    bool predict_and_correct() {
        const auto usable = [](SolveQuality quality) {
            return quality <= SolveQuality::inaccurate;
        };
        Accuracy full = accuracy(false);
        if (state_.sides.total() == 0) {
            full.has_guess = false;
            if (!newton_.system().iterative()) full.relative = 1e-12;
            return usable(directions_.aim(0, full));
        }
        SolveQuality quality{};
        PetscReal mu = directions_.predict(accuracy(true), quality);
        if (goal_ == Goal::optimum) {
            // Going lower than the tolerance asks would only ruin the conditioning.
            mu = std::max(
                mu, std::min(mu_, knob("FLOOR", 1e-2) * context_.options.tolerance *
                                      state_.measurement.objective_scale / state_.sides.total()));
        }
        if (!usable(quality)) full.has_guess = false;
        if (!usable(usable(quality) ? directions_.correct(mu, full)
                                    : directions_.aim(0.5 * mu_, full)))
            return false;
        directions_.center(mu, newton_.system().spare_solves(), full);
        return true;
    }

    [[nodiscard]] StepLengths step_lengths() const {
        const StepLengths reach = directions_.reach;
        if (state_.sides.total() == 0) return {};
        const PetscReal shorter = std::min({reach.primal, reach.dual, PetscReal(1)});
        const PetscReal fraction =
            knob("FRAC0", 0.95) + (knob("FRAC1", 0.9995) - knob("FRAC0", 0.95)) * shorter;
        StepLengths lengths{std::min<PetscReal>(1, fraction * reach.primal),
                            std::min<PetscReal>(1, fraction * reach.dual)};
        // Curvature, or elastic rows, tie the primal and the dual equations together.
        if ((model_.hessian() && lagging_steps_ > 0) || goal_ != Goal::optimum) {
            lengths.primal = lengths.dual = std::min(lengths.primal, lengths.dual);
        }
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
        length_ = std::min(lengths.primal, lengths.dual);
    }

    /// The answer is to obey its bounds exactly.
    void clip_if_converged() {
        if (progress().residuals.largest() > context_.options.tolerance) return;
        bool outside = false;
        state_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
            outside |= state_.now.gaps[k] + state_.defects.gaps[k] <= 0;
        });
        if (!context_.team().any(outside)) return;
        model_.project(state_.now.x);
        evaluate();
    }

    const Context& context_;
    Model& model_;
    InteriorState state_;
    NewtonStep newton_;
    PredictorCorrector directions_;
    Goal goal_ = Goal::optimum;
    Owned<Vec> ray_;
    PetscReal elasticity_ = 0;
    int lagging_steps_ = 0;
    bool insist_ = false;
    PetscReal mu_ = 0;
    PetscReal duality_gap_ = 0;
    PetscReal length_ = 0;
    PetscReal regularization_ = knob("REG", 1e-12);
    PetscReal least_error_ = PETSC_MAX_REAL;
    int idle_steps_ = 0;
};

}  // namespace

std::unique_ptr<Algorithm> make_convex_interior_point(const Context& context) {
    return std::make_unique<ConvexInteriorPoint>(context);
}

}  // namespace talweg::internal
