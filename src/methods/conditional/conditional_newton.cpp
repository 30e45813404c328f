#include <algorithm>
#include <cmath>

#include "methods/conditional/segment_steps.hpp"
#include "methods/nested_solve.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// v minimizes g.p + p.Hp/2, with p = v - x, over the bounds or the set; then a line search goes
/// from x toward v.
class ConditionalNewton final : public Algorithm {
public:
    explicit ConditionalNewton(const Context& context)
        : context_(context),
          model_(context.model),
          steps_(context.options, "conditional_newton", StepLength::Kind::armijo),
          path_(model_, context.kkt),
          segment_(model_.new_variables()),
          offset_(model_.new_variables()),
          subproblem_(make_subproblem()) {}

    void start(Vec x, const WarmStart& /*warm_start*/) override {
        path_.start(x);
        measurement_ = measure();
    }

    void step() override {
        if (idle_iterations_ >= 10) {
            throw Stop(Status::stalled,
                       steps_.monotone() ? "neither the objective nor the residuals fall any more"
                                         : steps_.description() + " diverges: take a line search");
        }
        // The driver asks for more although the residuals are small, so the updated gradient is
        // off.
        if (measurement_.relative.largest() <= context_.options.tolerance) path_.distrust_updates();
        const bool newton = aim_at_model_minimizer();
        if (!newton) aim_at_projected_gradient();
        const std::optional<Trial> trial = search_line();
        if (!trial) path_.give_up();

        const Team::Deaf until_measured(context_.team());
        path_.move(*trial);
        measurement_ = measure();
        record(*trial, newton);
    }

    [[nodiscard]] Progress progress() const override {
        return {path_.here().f, measurement_.relative, step_, change_, 0, note_};
    }

    [[nodiscard]] Point point() const override { return {path_.here().x}; }

    void archive(Archive& archive) override {
        path_.archive(archive);
        archive.number("steps_taken", iteration_);
        archive.number("last_step", step_);
        archive.number("last_change", change_);
        archive.number("least_objective", least_objective_);
        archive.number("least_residual", least_residual_);
        archive.number("idle_iterations", idle_iterations_);
        if (archive.loading()) measurement_ = measure();
    }

    [[nodiscard]] bool monotone() const override { return steps_.monotone(); }
    [[nodiscard]] std::string description() const override { return steps_.description(); }

private:
    /// Its unknown is v, but it computes with v - x, so that short steps keep their digits.
    std::unique_ptr<InnerSolver> make_subproblem() {
        const auto value_and_gradient = [this](Vec v, Vec gradient) {
            check(VecWAXPY(offset_, -1, path_.here().x, v));
            Mat H = model_.hessian();
            relay_.call([&] { check(H ? MatMult(H, offset_, gradient) : VecSet(gradient, 0)); });
            const Reading p(offset_), g(path_.here().g);
            const Writing slope(gradient);
            PetscReal value = 0;
            for (std::size_t i = 0; i < p.size(); ++i) {
                value += p[i] * (g[i] + slope[i] / 2);
                slope[i] += g[i];
            }
            return context_.team().sum(value);
        };
        Problem problem = model_.problem();
        problem.objective = {.value_and_gradient = value_and_gradient};
        problem.hessian.matrix = model_.hessian();
        problem.hessian.update = {};
        Options inner = nested_options(context_);
        inner.hessian = HessianSource::automatic;
        inner.max_iterations = 10'000;
        return solver_for(std::move(problem), std::move(inner), context_.make_inner_solver);
    }

    /// False if the model, which need not be convex, gives no direction of descent.
    bool aim_at_model_minimizer() {
        const Sample& here = path_.here();
        if (!model_.update_hessian(here.x, 1, nullptr)) return false;
        // A quadratic is its own model. Any other model deserves the square of the residual.
        const PetscReal residual = std::min<PetscReal>(measurement_.relative.largest(), 1e-2);
        Options& inner = subproblem_->options();
        inner.tolerance = std::max(context_.options.tolerance / 10,
                                   model_.constant_hessian() ? 0 : residual * residual);
        inner.gradient_scale = measurement_.gradient_scale;
        inner.max_seconds = context_.team().seconds_left();

        check(VecCopy(here.x, segment_));
        const Result result = subproblem_->solve(segment_);
        relay_.throw_if_stopped();
        pass_on(result, context_);
        if (result.status == Status::unbounded) path_.stop_if_ray(result.certificate);
        check(VecAXPY(segment_, -1, here.x));
        slope_ = dot(here.g, segment_);
        return result.status != Status::unbounded && result.iterations > 0 && slope_ < faint();
    }

    void aim_at_projected_gradient() {
        const Sample& here = path_.here();
        const PetscReal t =
            std::max(norm(context_.kkt.units().lengths, NORM_INFINITY), here.x_size) /
            std::max(here.g_size, context_.kkt.calibration().gradient_unit());
        check(VecWAXPY(segment_, -t, here.g, here.x));
        model_.project(segment_);
        check(VecAXPY(segment_, -1, here.x));
        slope_ = -no_bound;
    }

    /// On the boundary of a set g stays large, so errors of the projection hide slopes this small.
    [[nodiscard]] PetscReal faint() const { return model_.traits().set ? 1e-4 * path_.noise() : 0; }

    std::optional<Trial> search_line() {
        if (steps_.monotone() && std::abs(slope_) < faint()) {
            path_.aim(segment_, 1, Path::Shape::straight);
            const Trial whole = path_.at(1);
            if (whole.complete && whole.change <= path_.noise()) return whole;
        }
        return steps_.find(path_, segment_, iteration_);
    }

    Measurement measure() {
        const Sample& here = path_.here();
        return context_.kkt.measure({here.x}, {here.f, here.g}, offset_);
    }

    void record(const Trial& trial, bool newton) {
        ++iteration_;
        step_ = trial.step;
        change_ = trial.length;
        note_ = newton ? "" : "steepest";
        const PetscReal f = path_.here().f;
        const PetscReal residual = measurement_.relative.largest();
        const bool gains = f < least_objective_ - context_.kkt.units().error_of(f, 1e-13) ||
                           residual < least_residual_;
        idle_iterations_ = gains ? 0 : idle_iterations_ + 1;
        least_objective_ = std::min(least_objective_, f);
        least_residual_ = std::min(least_residual_, residual);
    }

    const Context& context_;
    Model& model_;
    SegmentSteps steps_;
    Path path_;
    Owned<Vec> segment_, offset_;
    StopRelay relay_;
    std::unique_ptr<InnerSolver> subproblem_;
    PetscReal slope_ = 0;  ///< g.segment

    Measurement measurement_;
    PetscInt iteration_ = 0;
    PetscInt idle_iterations_ = 0;
    PetscReal step_ = 0;
    PetscReal change_ = 0;
    PetscReal least_objective_ = PETSC_MAX_REAL;
    PetscReal least_residual_ = PETSC_MAX_REAL;
    const char* note_ = "";
};

}  // namespace

std::unique_ptr<Algorithm> make_conditional_newton(const Context& context) {
    if (context.options.hessian == HessianSource::limited_memory) {
        throw Error("the method conditional_newton cannot honour a limited-memory Hessian");
    }
    return std::make_unique<ConditionalNewton>(context);
}

}  // namespace talweg::internal
