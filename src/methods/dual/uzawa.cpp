#include <array>
#include <cmath>
#include <optional>

#include "methods/dual/multiplier_method.hpp"
#include "methods/step_options.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr const char* others = "augmented_lagrangian needs no such minimizer and no step";

/// Projected gradient ascent on the dual function q, whose gradient at y is c(x(y)).
///
/// Without a given step it takes only steps with t <= 1 / (2 curvature of q along the move). Since
/// q is concave, each of them raises q and brings y nearer to every dual solution.
class Uzawa final : public MultiplierMethod {
public:
    explicit Uzawa(const Context& context)
        : MultiplierMethod(context, nullptr),
          options_(context.options),
          rise_(model_.new_rows()),
          push_(model_.new_variables()) {}

    void start(Vec x, const WarmStart& warm_start) override {
        begin_at(x, warm_start);
        check(VecCopy(now_.y, trial_.y));
        if (!minimize_at_trial(options_.tolerance / 10)) {
            throw Stop(
                Status::stalled,
                std::string("the Lagrangian has no minimizer at the first multipliers; ") + others);
        }
        accept_trial(0);
    }

    void step() override {
        test_feasibility(nullptr);
        if (options_.schedule || options_.step) {
            take_given_step(options_.schedule ? scheduled_step() : *options_.step);
        } else {
            take_safe_step();
        }
        ++steps_;
    }

    void archive(Archive& archive) override {
        MultiplierMethod::archive(archive);
        archive.number("steps", steps_);
        archive.number("next_step", next_step_);
        archive.number("overshoots", overshoots_);
    }

    [[nodiscard]] std::string description() const override {
        return options_.schedule ? "scheduled steps"
               : options_.step   ? format("the fixed step %g", *options_.step)
                                 : "steps from the dual function's curvature";
    }

private:
    /// Two measures of how q bends between y and the trial's y, from the changes dy and dc.
    struct Curvature {
        PetscReal mean;      ///< -dc.dy / dy.dy
        PetscReal sharpest;  ///< dc.dc / -dc.dy, which directions without curvature do not dilute
    };

    void take_safe_step() {
        if (idle_iterations() >= 1000) {
            throw Stop(Status::stalled, "the residuals have stopped falling");
        }
        PetscReal t = next_step_;
        for (int tries = 0; tries < 30; ++tries) {
            const std::optional<Curvature> curvature = try_step(t);
            // Where q is finite, the Lagrangian has a minimizer; a long step may leave that region.
            const PetscReal longest = curvature ? 1 / (2 * curvature->mean) : t / 4;
            if (curvature && t <= longest) {
                accept_trial(t);
                next_step_ = std::min({0.8 * longest, 1 / curvature->sharpest, 10 * t, 1e100});
                return;
            }
            t = std::min(0.8 * longest, t / 2);
        }
        stop_at_kink();
    }

    /// A step beyond 2 / curvature leaves y further from the top than it was.
    void take_given_step(PetscReal t) {
        const std::optional<Curvature> found = try_step(t);
        if (!found) {
            throw Stop(Status::stalled, format("the step %g diverges: it leads to multipliers at "
                                               "which the Lagrangian has no minimizer",
                                               t));
        }
        const PetscReal curvature = found->mean;
        const bool overshoots = t * curvature >= 2 - 1e-9 && !options_.schedule;
        if (overshoots && overshoots_ >= 10) {
            throw Stop(Status::stalled,
                       format("the fixed step %g diverges: it must be below %.3g; leave it unset "
                              "to have a safe one found",
                              t, 2 / curvature));
        }
        accept_trial(t);
        overshoots_ = idle_iterations() == 0 ? 0 : overshoots_ + overshoots;
    }

    PetscReal scheduled_step() {
        PetscReal t = 0;
        context_.team().guard("schedule", [&] { t = options_.schedule(steps_); });
        t = context_.team().max(t);
        if (t > 0 && std::isfinite(t)) return t;
        throw Error(format("the schedule gave the step %g, which is not positive and finite", t));
    }

    /// Makes the trial pair, unless the Lagrangian has no minimizer there.
    std::optional<Curvature> try_step(PetscReal t) {
        ascend(t);
        const PetscReal length = norm(rise_);
        if (length <= PETSC_MACHINE_EPSILON * norm(now_.y)) stop_at_kink();
        // The minimizer must be exact enough to feel how the new y changes the gradient.
        check(MatMultTranspose(model_.jacobian(), rise_, push_));
        const PetscReal felt = 1e-3 * model_.dual_norm(push_) / gradient_scale();
        if (!minimize_at_trial(std::min(options_.tolerance / 10, felt))) return std::nullopt;

        const Reading rise(rise_), before(now_.c), after(trial_.c);
        std::array<PetscReal, 2> sums{};
        auto& [bend, squares] = sums;
        for (std::size_t j = 0; j < rise.size(); ++j) {
            const PetscReal drop = rise[j] != 0 ? before[j] - after[j] : 0;
            bend += drop * rise[j];
            squares += drop * drop;
        }
        context_.team().reduce(sums);
        constexpr PetscReal flat = 1e-300;
        return bend > 0 ? Curvature{bend / (length * length), squares / bend}
                        : Curvature{flat, flat};
    }

    void ascend(PetscReal t) {
        const Reading y(now_.y), c(now_.c), lower(model_.row_lower()), upper(model_.row_upper());
        const Writing next(trial_.y), rise(rise_);
        for (std::size_t j = 0; j < y.size(); ++j) {
            next[j] = ascended(y[j], t, c[j], lower[j], upper[j]);
            rise[j] = next[j] - y[j];
        }
    }

    [[nodiscard]] bool minimize_at_trial(PetscReal tolerance) {
        const Result inner = minimize(trial_.y, tolerance);
        if (inner.status == Status::unbounded) return false;
        // Rounding may keep it from its tolerance, which grows with the terms of J^T y that cancel.
        if (!inner.converged() && inner.status != Status::stalled) {
            throw Stop(Status::stalled,
                       "the minimization of the Lagrangian failed: " + inner.message);
        }
        evaluate(trial_, "at a minimizer of the Lagrangian");
        return true;
    }

    [[noreturn]] static void stop_at_kink() {
        throw Stop(Status::stalled,
                   std::string("the multipliers cannot move: the Lagrangian's minimizer is not "
                               "unique, or not exact enough; ") +
                       others);
    }

    const Options& options_;
    Owned<Vec> rise_, push_;
    PetscInt steps_ = 0;
    PetscInt overshoots_ = 0;
    PetscReal next_step_ = 1;
};

}  // namespace

std::unique_ptr<Algorithm> make_uzawa(const Context& context) {
    honour_only(context.options, "uzawa", {StepRule::fixed, StepRule::schedule});
    const Quadratic* f = context.model.quadratic();
    if (f && !f->matrix && context.model.traits().linear_constraints &&
        !context.model.traits().set) {
        throw Error(
            "the method uzawa cannot handle a linear program, whose Lagrangian has no unique "
            "minimizer; these can solve this problem: augmented_lagrangian, barrier, "
            "interior_point");
    }
    return std::make_unique<Uzawa>(context);
}

}  // namespace talweg::internal
