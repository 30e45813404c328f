// Gradient descent x+ = P(x - t g), plain or accelerated. Without bounds or a set, P does nothing.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "line_search/spectrum.hpp"
#include "methods/descent/descent.hpp"
#include "methods/descent/free_variables.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

class Gradient : public Descent {
public:
    Gradient(const Context& context, const StepLength& steps) : Descent(context, steps, 200) {
        const Traits& traits = model_.traits();
        if (traits.set && options_.direction) {
            throw Error(
                "projected_gradient cannot honour the option direction on a set that is no box: "
                "the projected step could go uphill");
        }
        if (traits.set && traits.inner_product) {
            context.warnings.emplace_back(
                "the set projects in the Euclidean norm, so the inner product serves the stopping "
                "test only");
        }
        if (!traits.set && (traits.inner_product || options_.direction)) free_.emplace(model_);
        short_enough_ =
            steps_.kind() == Kind::fixed && !free_ && is_below_two_over_C(*options_.step);
    }

    [[nodiscard]] bool monotone() const override { return steps_.monotone() || short_enough_; }

    [[nodiscard]] std::string description() const override {
        if (spectrum_.largest <= 0) return steps_.description();
        return steps_.description() + format(" 1/C, from c = %.3g, C = %.3g, kappa = %.3g",
                                             spectrum_.smallest, spectrum_.largest,
                                             spectrum_.condition());
    }

protected:
    void begin() override {
        step_ = options_.step.value_or(options_.direction ? 1 : cautious_step());
        if (steps_.kind() == Kind::safe && !options_.step && !options_.direction) estimate_step();
    }

    void take_step() override {
        const char* note = aim();
        const Trial trial = search_or_give_up(step_);
        move(trial, note);
        if (steps_.kind() != Kind::fixed) step_ = next_guess(trial);
    }

    void archive_own(Archive& archive) override {
        archive.number("step", step_);
        archive.numbers("short_steps", short_steps_);
    }

    /// Aims the path along the user's direction or the steepest one. Returns a note for the log.
    const char* aim() {
        if (free_) free_->find(here(), step_);
        if (options_.direction && follow_users_direction()) return "";
        Vec uphill = free_ ? free_->riesz_gradient() : here().g;
        if (options_.line_search || (free_ && free_->mask())) {
            check(VecAXPBY(direction_, -1, 0, uphill));
            if (free_) free_->complete(direction_, 1 / step_);
            path_.aim(direction_);
        } else {
            path_.aim(uphill, -1);
        }
        return options_.direction ? "steepest" : "";
    }

    PetscReal step_ = 1;  ///< the fixed step, or the next one to try

private:
    /// Such a step never raises f. The largest row sum of a quadratic's matrix bounds C.
    [[nodiscard]] bool is_below_two_over_C(PetscReal t) const {
        const Quadratic* f = model_.quadratic();
        if (!f || !f->matrix || !is_aij(f->matrix)) return false;
        PetscReal bound = 0;
        check(MatNorm(f->matrix, NORM_INFINITY, &bound));
        return t * bound < 2;
    }

    /// t = 1/C, with a margin because the estimate of C comes from below.
    void estimate_step() {
        if (!model_.hessian() || !model_.update_hessian(here().x, 1, nullptr)) return;
        LinearMap riesz_map;
        if (free_) riesz_map = [this](Vec g, Vec p) { model_.riesz_map(g, p); };
        spectrum_ = estimate_spectrum(model_.hessian(), model_.team(), riesz_map);
        const PetscReal step = 1 / (1.01 * spectrum_.largest);
        if (step > 0 && step < 1e12 * step_) step_ = step;
    }

    bool follow_users_direction() {
        model_.team().guard("direction", {here().x, free_->gradient()},
                            [&] { options_.direction(here().x, free_->gradient(), direction_); });
        free_->complete(direction_, 0);
        if (!is_steep(free_->gradient(), direction_)) return false;
        free_->complete(direction_, 1 / step_);
        path_.aim(direction_);
        return true;
    }

    /// The two steps of Barzilai and Borwein invert the curvature that the last move has met. Where
    /// they differ, the gradient mixes steep and flat parts: the shortest recent step damps the
    /// steep ones, until the long step is safe (the rule ABBmin).
    PetscReal next_guess(const Trial& last) {
        if (steps_.kind() == Kind::safe || !steps_.monotone()) return last.step;
        if (!(last.curvature > 0)) return std::min<PetscReal>(10 * last.step, 1e100);
        if (free_) return -last.step * last.predicted / last.curvature;
        const PetscReal long_step = last.length * last.length / last.curvature;
        const PetscReal short_step = last.y_dot_y > 0 ? last.curvature / last.y_dot_y : long_step;
        short_steps_[iteration() % short_steps_.size()] = short_step;
        return short_step < 0.5 * long_step ? std::ranges::min(short_steps_) : long_step;
    }

    std::vector<PetscReal> short_steps_ = std::vector<PetscReal>(5, 1e100);
    std::optional<FreeVariables> free_;
    Spectrum spectrum_;
    bool short_enough_ = false;
};

/// Nesterov's method, restarted whenever f would rise:
///
///     v+ = P(x - t g),    x+ = P(v+ + k / (k + 3) (v+ - v))
///
/// The iterates are the points x, where the gradient is taken, so each costs one evaluation.
class AcceleratedGradient : public Gradient {
public:
    AcceleratedGradient(const Context& context, const StepLength& steps)
        : Gradient(context, steps),
          behind_(model_.new_variables()),
          ahead_(model_.new_variables()) {}

    [[nodiscard]] std::string description() const override {
        return "accelerated, " + Gradient::description();
    }

private:
    void take_step() override {
        if (streak_ > 0 && coast()) return;
        Gradient::take_step();
        check(VecCopy(here().x, behind_));
        streak_ = 1;
    }

    /// The step with momentum, unless it goes uphill.
    bool coast() {
        aim();
        path_.place(step_, ahead_);
        const PetscReal against_momentum = aim_with_momentum();
        const Trial trial = path_.at(step_);
        if (!trial.complete || trial.stands_still()) return false;
        // On a set, errors of the projection hide a faint change of f.
        const bool faint = model_.traits().set && std::abs(trial.change) <= path_.noise();
        if (faint ? model_.team().sum(against_momentum) > 0 : trial.change >= 0) return false;
        move(trial);
        std::swap(behind_, ahead_);
        ++streak_;
        return true;
    }

    /// Returns this rank's share of (x - v+).(v+ - v).
    PetscReal aim_with_momentum() {
        const PetscReal momentum = streak_ / (streak_ + 3);
        const Reading x(here().x), ahead(ahead_), behind(behind_);
        const Writing p(direction_);
        PetscReal against = 0;
        for (std::size_t i = 0; i < p.size(); ++i) {
            p[i] = ahead[i] - x[i] + momentum * (ahead[i] - behind[i]);
            against += (x[i] - ahead[i]) * (ahead[i] - behind[i]);
        }
        path_.aim(direction_, 1 / step_);
        return against;
    }

    void archive_own(Archive& archive) override {
        Gradient::archive_own(archive);
        archive.variables("behind", behind_);
        archive.number("streak", streak_);
    }

    Owned<Vec> behind_, ahead_;  ///< v and v+
    PetscReal streak_ = 0;       ///< k: the steps since the last restart
};

}  // namespace

std::unique_ptr<Algorithm> make_gradient(const Context& context) {
    const Options& options = context.options;
    if (!options.accelerate) {
        return std::make_unique<Gradient>(context,
                                          StepLength(options, Kind::backtracking, Kind::safe));
    }
    const StepLength steps(options, Kind::safe, Kind::safe);
    if (options.direction || (steps.kind() != Kind::fixed && steps.kind() != Kind::safe)) {
        throw Error(
            "the option accelerate needs the gradient and a fixed step, and cannot honour " +
            (options.direction ? "the user's direction" : steps.description()));
    }
    return std::make_unique<AcceleratedGradient>(context, steps);
}

std::unique_ptr<Algorithm> make_projected_gradient(const Context& context) {
    return make_gradient(context);
}

}  // namespace talweg::internal
