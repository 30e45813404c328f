#include <algorithm>
#include <cmath>

#include "methods/interior_point/filter/barrier_update.hpp"
#include "methods/interior_point/filter/descent_direction.hpp"
#include "methods/interior_point/filter/endings.hpp"
#include "methods/interior_point/filter/inner_start.hpp"
#include "methods/interior_point/filter/line_search.hpp"
#include "methods/interior_point/filter/multiplier_estimates.hpp"
#include "methods/interior_point/filter/restoration.hpp"
#include "methods/interior_point/filter/saddle_escape.hpp"
#include "methods/interior_point/filter/yielding.hpp"
#include "methods/interior_point/interior_point.hpp"
#include "methods/interior_point/predictor_corrector.hpp"

namespace talweg::internal::interior {

namespace {

namespace p = parameter::filter;

/// Near a solution in a level valley, Newton's step may run far along the floor. It gains nothing
/// by that, and leaves the rows where they curve, which the filter would allow.
bool strays(const Iterate& now, const Iterate& next) {
    const PetscReal error = now.relative().largest();
    return error <= parameter::nearly_converged &&
           next.relative().feasibility > p::straying_growth * error &&
           std::abs(next.objective - now.objective) <= error * now.measurement.objective_scale;
}

/// The primal-dual method with a filter line search. Its iterates stay strictly inside the bounds.
class FilterMethod final : public InteriorMethod {
public:
    explicit FilterMethod(const Context& context)
        : options_(context.options),
          problem_(context),
          evaluator_(context, problem_),
          newton_(problem_, evaluator_.system()),
          correction_(newton_.system, context.model.traits()),
          barrier_(problem_),
          restoration_(newton_, evaluator_),
          endings_(problem_) {
        problem_.hessian = evaluator_.curvature().matrix;
    }

    void start(Vec x, const WarmStart& warm_start) override {
        now_ = start_inside(problem_, evaluator_, x, warm_start);
        if (!warm_start.y) now_ = with_estimated_multipliers(newton_, evaluator_, std::move(now_));
        barrier_.start(now_);
        filter_.calibrate(violation());
        if (converged()) leave_if_saddle();
        let_rows_yield();
    }

    void step() override {
        endings_.stop_if_hopeless(now_);
        if (!restoration_.active()) follow_with_scaling();
        if (!restoration_.active() && (crawls() || !optimize())) begin_restoration();
        if (restoration_.active()) restore();
        // Two large multipliers of one variable can cancel, and hide negative curvature meanwhile.
        if (converged() && (correction_.shift() > 0 || !products_are_small())) leave_if_saddle();
        let_rows_yield();
    }

    [[nodiscard]] Progress progress() const override {
        Progress progress{now_.objective, now_.relative(), length_};
        progress.barrier_parameter = barrier_.mu();
        progress.note = restoration_.active() ? "restoration"
                        : correction_.shift() > 0 && !problem_.model.traits().gauss_newton
                            ? "convexified"
                            : "";
        return progress;
    }

    [[nodiscard]] const Iterate& iterate() const override { return now_; }
    [[nodiscard]] const NewtonStep& newton() const override { return newton_; }
    [[nodiscard]] Curvature curvature() override { return evaluator_.curvature(); }
    void move_matrices(const Point& to) override { evaluator_.move_to(to, objective_weight()); }

    void archive(Archive& archive) override {
        problem_.archive(archive, now_);
        evaluator_.archive(archive);
        correction_.archive(archive);
        barrier_.archive(archive);
        filter_.archive(archive);
        restoration_.archive(archive);
        endings_.archive(archive);
        archive.number("step", length_);
        archive.number("violation_to_restore", violation_to_restore_);
        archive.number("crawling_steps", crawling_steps_, 0);
        archive.number("compliance", problem_.compliance, 0);
        if (!archive.loading()) return;
        problem_.evaluate(now_, "at the checkpoint");
        evaluator_.refresh(now_, objective_weight(), "at the checkpoint");
    }

    [[nodiscard]] std::string description() const override {
        return "filter line search, " + newton_.system.description();
    }

private:
    /// One step toward the optimum. False if none is acceptable and the constraints are violated.
    bool optimize() {
        const PetscReal old_mu = barrier_.mu();
        barrier_.review(now_, length_);
        // After a failure: a plain step to a held mu, then ever more damped ones.
        for (PetscReal damping = 0; damping < p::most_damping;) {
            const Direction direction = find_direction(damping);
            if (!direction.usable()) {
                if (!feasible() && !newton_.iterative()) return false;
                throw Stop(Status::linear_solver_failed, newton_.system.failure());
            }
            if (barrier_.mu() != old_mu) filter_.clear();
            FilterLineSearch search(newton_, evaluator_, filter_, now_, barrier_.mu());
            std::optional<Step> step = search.along(direction, accuracy(false));
            const bool astray = step && damping == 0 && strays(now_, step->iterate);
            if (step && !astray) return accept(std::move(*step), direction);
            if (astray) {
                evaluator_.move_to(now_.point());
                damping = p::first_damping;
            } else if (barrier_.free()) {
                barrier_.hold(now_);
            } else if (!feasible()) {
                return false;
            } else {
                filter_.clear();
                evaluator_.forget_curvature();
                damping = std::max(p::first_damping,
                                   p::damping_growth * std::max(damping, correction_.shift()));
            }
        }
        evaluator_.give_up("the line search found no acceptable step");
    }

    Direction find_direction(PetscReal damping) {
        return descent_direction(newton_, correction_, now_, evaluator_.curvature(),
                                 {std::max(damping, evaluator_.least_shift()), 0}, [&] {
                                     return barrier_.free() ? predict_and_correct()
                                                            : newton_.toward(now_, barrier_.mu(),
                                                                             accuracy(false));
                                 });
    }

    Direction predict_and_correct() {
        Direction step = newton_.toward(now_, 0, accuracy(true));
        if (!step.usable()) return step;
        barrier_.follow(now_, suggested_mu(problem_, now_, step), correction_.shift() > 0);
        // The corrector mends only the products, while far from curved rows theirs is the larger
        // error.
        if (!problem_.model.traits().linear_constraints &&
            now_.relative().feasibility > p::corrector_violation)
            return newton_.toward(now_, barrier_.mu(), accuracy(false), std::move(step));
        return corrected(newton_, now_, std::move(step), barrier_.mu(), accuracy(false), {});
    }

    /// A step that gains nothing may owe that to the shift that spares a factorization its pivots.
    [[nodiscard]] Accuracy accuracy(bool rough) const {
        if (newton_.iterative()) return newton_.krylov_accuracy(now_, rough);
        return {.relative = rough ? p::predictor_accuracy : p::step_accuracy,
                .rough = rough,
                .insist = endings_.idle()};
    }

    bool accept(Step step, const Direction& direction) {
        const Team::Deaf until_decided(problem_.team());
        if (endings_.runs_away(now_, step.iterate)) {
            evaluator_.move_to(now_.point());
            return false;
        }
        evaluator_.learn_curvature(step.length / std::min<PetscReal>(direction.reach.primal, 1));
        barrier_.note_reach(direction.reach.primal);
        crawling_steps_ = step.length < p::crawling_length ? crawling_steps_ + 1 : 0;
        // Shifts distort y, y distorts the Hessian, and that calls for larger shifts.
        if (correction_.shift() > 0 && step.iterate.absolute().stationarity >
                                           p::distorted_growth * now_.absolute().stationarity)
            step.iterate = with_better_multipliers(newton_, evaluator_, std::move(step.iterate));
        advance(std::move(step));
        endings_.stop_if_ray(now_, direction.x);
        return true;
    }

    void advance(Step step) {
        endings_.note_step(now_, step.iterate);
        now_ = std::move(step.iterate);
        length_ = step.length;
    }

    /// The filter accepts gains so small that a run could spend its whole limit on them.
    [[nodiscard]] bool crawls() const {
        return crawling_steps_ >= p::crawling_steps && !feasible();
    }

    void begin_restoration() {
        const Merit merit = merit_of(problem_, now_, barrier_.mu());
        filter_.add(merit);
        // Right beside the point where it crawled, the iteration would crawl again.
        violation_to_restore_ = merit.violation * (crawls() ? p::share_after_crawl : 1);
        crawling_steps_ = 0;
        set_compliance(0);
        now_ = restoration_.begin(now_);
    }

    void restore() {
        advance(restoration_.step(now_));
        Iterate closed = restoration_.with_closed_gaps(now_);
        const Merit merit = merit_of(problem_, closed, barrier_.mu());
        const bool allowed = filter_.allows(merit);
        if (!feasible() &&
            !(allowed && merit.violation <= p::restored_share * violation_to_restore_))
            return;
        if (!allowed) filter_.clear();
        const Team::Deaf until_assessed(problem_.team());
        restoration_.end();
        now_ = with_fresh_multipliers(newton_, evaluator_, std::move(closed), barrier_.mu());
    }

    /// Multigrid needs equalities that are exact.
    void let_rows_yield() {
        if (!restoration_.active() && !newton_.iterative())
            set_compliance(compliance_at(problem_, now_, barrier_.mu()));
    }

    void set_compliance(PetscReal compliance) {
        if (std::exchange(problem_.compliance, compliance) == compliance) return;
        now_.defects = problem_.defects(now_, now_.c);
    }

    /// The scales of the start say little once x or the gradient has outgrown them.
    void follow_with_scaling() {
        const PetscReal old_objective = problem_.scaling.objective;
        if (!filter_.is_modest(violation()) ||
            !rescale_if_outgrown(problem_.model, now_.x, now_.gradient, problem_.units(),
                                 problem_.scaling))
            return;
        // A barrier that has not grown with f would let x jam at the first side that it meets.
        const PetscReal mu = std::max(barrier_.mu(), problem_.mean_product(now_)) *
                             std::max<PetscReal>(1, old_objective / problem_.scaling.objective);
        for (std::size_t k = 0; k < now_.gaps.size(); ++k) {
            now_.multipliers[k] = std::max(now_.multipliers[k], mu / now_.gaps[k]);
        }
        evaluator_.forget_curvature();
        evaluator_.refresh(now_);
        barrier_.start(now_);
        filter_.clear();
        filter_.calibrate(violation());
    }

    void leave_if_saddle() {
        const Team::Deaf until_decided(problem_.team());
        std::optional<Iterate> lower = escape_from_saddle(newton_, evaluator_, now_);
        if (!lower) return;
        now_ = std::move(*lower);
        filter_.clear();
        barrier_.start(now_);
        endings_.forget();
    }

    [[nodiscard]] PetscReal objective_weight() const { return restoration_.active() ? 0 : 1; }
    [[nodiscard]] PetscReal violation() const { return merit_of(problem_, now_, 0).violation; }
    [[nodiscard]] bool feasible() const {
        return now_.relative().feasibility <= options_.tolerance;
    }
    [[nodiscard]] bool converged() const {
        return !restoration_.active() && now_.relative().largest() <= options_.tolerance;
    }
    [[nodiscard]] bool products_are_small() const {
        return problem_.mean_product(now_) * problem_.sides.total() <=
               options_.acceptable_tolerance * now_.measurement.objective_scale;
    }

    const Options& options_;
    InteriorProblem problem_;
    Evaluator evaluator_;
    NewtonStep newton_;
    InertiaCorrection correction_;
    BarrierUpdate barrier_;
    Filter filter_;
    Restoration restoration_;
    Endings endings_;
    Iterate now_;
    PetscReal length_ = 0;
    PetscReal violation_to_restore_ = 0;
    int crawling_steps_ = 0;
};

}  // namespace

std::unique_ptr<InteriorMethod> make_filter_method(const Context& context) {
    return std::make_unique<FilterMethod>(context);
}

}  // namespace talweg::internal::interior
