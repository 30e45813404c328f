// Newton's method, inexact and with a line search unless the step is fixed. With bounds it is
// Bertsekas's projected Newton method, and on least squares Levenberg and Marquardt's.

#include <algorithm>
#include <cmath>

#include "methods/descent/descent.hpp"
#include "methods/descent/free_variables.hpp"
#include "newton_system/inertia_correction.hpp"
#include "newton_system/marquardt_damping.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

/// A residual alone is cheap beside its Jacobian, which Wolfe's rule would want at every trial.
Kind usual_steps(const Context& context) {
    return context.by_gauss_newton() ? Kind::armijo : Kind::wolfe;
}

class Newton : public Descent {
public:
    explicit Newton(const Context& context)
        : Descent(context, StepLength(context.options, usual_steps(context), Kind::fixed), 16),
          free_(model_),
          system_(context.newton_system()),
          correction_(system_, model_.traits()),
          scaling_{1 / context.kkt.units().energy, context.kkt.units().lengths, {}},
          diagonal_(model_.new_variables()) {
        if (model_.traits().bounds) inverse_diagonal_ = model_.new_variables();
    }

    [[nodiscard]] std::string description() const override {
        const bool exact =
            model_.traits().exact_hessian && options_.hessian != HessianSource::differences;
        return (context_.by_gauss_newton() ? "damped Gauss-Newton, "
                : exact                    ? "exact Hessian, "
                                           : "Hessian by differences, ") +
               steps_.description() + ", " + system_.description();
    }

private:
    void begin() override { first_gradient_size_ = gradient_size(); }

    void take_step() override {
        if (update_hessian() && aim_at_newton_point()) {
            if (const std::optional<Trial> trial = search(1)) return learn_and_move(*trial);
        }
        aim_at_steepest_descent();
        move(search_or_give_up(1), "steepest");
    }

    void learn_and_move(const Trial& trial) {
        const Sample& next = arrive(trial);
        if (context_.by_gauss_newton() && steps_.monotone()) {
            const Owned<Vec> s = workspace_like(next.x);
            check(VecWAXPY(s, -1, here().x, next.x));
            damping_.review(model_.hessian(), s, trial.step / options_.step.value_or(1),
                            trial.curvature, scaling_);
        }
        advance(trial, "");
    }

    /// False where there is no Hessian to be had; a gradient step then leads away from there.
    bool update_hessian() {
        if (!model_.hessian()) return false;
        if (model_.update_hessian(here().x, 1, nullptr)) return true;
        if (iteration() == 0) model_.fail_at("at the start point");
        return false;
    }

    /// False if the direction fails the angle test.
    bool aim_at_newton_point() {
        if (inverse_diagonal_) find_inverse_diagonal();
        free_.find(here(), 1, inverse_diagonal_);
        const auto solve = [&](Inertia) {
            const SolveQuality quality =
                system_.solve({free_.gradient()}, {direction_}, {forcing_term()});
            const bool climbs = has_step(quality) && dot(free_.gradient(), direction_) < 0;
            return climbs ? SolveQuality::negative_curvature : quality;
        };
        if (!correction_.find(
                {damping_.shift()}, [&](Shifts shifts) { return prepare(shifts.primal); }, solve))
            return false;
        check(VecScale(direction_, -1));
        free_.complete(direction_, 0);
        if (!is_steep(free_.gradient(), direction_)) return false;
        free_.complete(direction_);
        path_.aim(direction_);
        return true;
    }

    Inertia prepare(PetscReal shift) {
        {
            const Reading is_free(free_.mask()), length(scaling_.variables);
            const Writing added(diagonal_);
            for (std::size_t i = 0; i < added.size(); ++i) {
                const bool held = !is_free.empty() && is_free[i] == 0;
                added[i] = held ? pinned : shift / (scaling_.objective * length[i] * length[i]);
            }
        }
        return system_.prepare({.hessian = model_.hessian(),
                                .hessian_entries = model_.hessian_entries(),
                                .primal_diagonal = diagonal_,
                                .scaling = &scaling_,
                                .has_barrier = false});
    }

    /// About 1 / H_ii. Where that is unknown, the largest curvature stands in.
    void find_inverse_diagonal() {
        Vec weights = inverse_diagonal_;
        if (Mat entries = model_.hessian_entries()) {
            check(MatGetDiagonal(as_aij(entries), weights));
            const PetscReal largest = norm(weights, NORM_INFINITY);
            for (PetscReal& entry : Writing(weights))
                entry = 1 / (entry != 0 ? std::abs(entry) : largest > 0 ? largest : 1);
            return;
        }
        // One product tells it, relative to the inner product.
        fill_with_alternating_signs(weights);
        check(MatMult(model_.hessian(), weights, direction_));
        check(free_.weights() ? VecCopy(free_.weights(), weights) : VecSet(weights, 1));
        check(VecPointwiseMult(direction_, direction_, weights));
        const PetscReal largest = norm(direction_, NORM_INFINITY);
        if (largest > 0) check(VecScale(weights, 1 / largest));
    }

    void aim_at_steepest_descent() {
        free_.find(here(), cautious_step());
        check(VecAXPBY(direction_, -cautious_step(), 0, free_.riesz_gradient()));
        free_.complete(direction_);
        path_.aim(direction_);
    }

    /// The relative residual to solve to. It falls with the gradient, so that convergence is
    /// superlinear, but no further than the tolerance needs.
    [[nodiscard]] PetscReal forcing_term() const {
        constexpr PetscReal loosest = 0.1;
        const PetscReal floor = model_.traits().exact_hessian ? 1e-13 : 1e-8;
        if (!steps_.monotone()) return floor;
        if (gradient_size() == 0) return loosest;
        const PetscReal enough = 0.01 * options_.tolerance / progress().residuals.stationarity;
        const bool model_is_exact = model_.quadratic() && !model_.traits().bounds;
        const PetscReal wanted = loosest * std::sqrt(gradient_size() / first_gradient_size_);
        return std::clamp(std::max(enough, model_is_exact ? 0 : wanted), floor, loosest);
    }

    void archive_own(Archive& archive) override {
        archive.number("first_gradient_size", first_gradient_size_);
        correction_.archive(archive);
        damping_.archive(archive);
    }

    FreeVariables free_;
    NewtonSystem& system_;
    InertiaCorrection correction_;
    MarquardtDamping damping_;
    Scaling scaling_;
    Owned<Vec> diagonal_, inverse_diagonal_;
    PetscReal first_gradient_size_ = 0;
};

}  // namespace

std::unique_ptr<Algorithm> make_newton(const Context& context) {
    const Options& options = context.options;
    refuse_other_directions(options, "newton");
    if (options.hessian == HessianSource::limited_memory) {
        throw Error(
            "the method newton cannot honour a limited_memory Hessian; lbfgs and "
            "projected_lbfgs can");
    }
    const bool needs_entries = options.linear_solver == LinearSolver::direct ||
                               options.linear_solver == LinearSolver::multigrid;
    if (needs_entries && context.model.hessian() && !context.model.hessian_entries()) {
        throw Error(
            "that linear_solver needs the Hessian's entries: assemble hessian.matrix, or "
            "give hessian.preconditioner");
    }
    return std::make_unique<Newton>(context);
}

}  // namespace talweg::internal
