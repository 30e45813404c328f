// Newton's method, inexact and with a line search unless the step is fixed. With bounds it is
// Bertsekas's projected Newton method.

#include <algorithm>
#include <cmath>

#include "methods/descent/descent.hpp"
#include "methods/descent/free_variables.hpp"
#include "methods/descent/newton_equation.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

class Newton : public Descent {
public:
    explicit Newton(const Context& context)
        : Descent(context, StepLength(context.options, Kind::wolfe, Kind::fixed), 16),
          free_(model_),
          equation_(context) {
        if (model_.traits().bounds) inverse_diagonal_ = model_.new_variables();
    }

    [[nodiscard]] std::string description() const override {
        const bool exact =
            model_.traits().exact_hessian && options_.hessian != HessianSource::differences;
        return (exact ? "exact Hessian, " : "Hessian by differences, ") + steps_.description();
    }

private:
    void begin() override { first_gradient_size_ = gradient_size(); }

    void take_step() override {
        if (update_hessian() && aim_at_newton_point()) {
            if (const std::optional<Trial> trial = search(1)) return move(*trial);
        }
        aim_at_steepest_descent();
        move(search_or_give_up(1), "steepest");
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
        if (inverse_diagonal_) equation_.inverse_diagonal(inverse_diagonal_, free_);
        free_.find(here(), 1, inverse_diagonal_);
        equation_.solve(free_, forcing_term(), std::max<PetscReal>(here().x_size, 1), direction_);
        check(VecScale(direction_, -1));
        free_.complete(direction_, 0);
        if (!is_steep(free_.gradient(), direction_)) return false;
        free_.complete(direction_);
        path_.aim(direction_);
        return true;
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
        equation_.archive(archive);
    }

    FreeVariables free_;
    NewtonEquation equation_;
    Owned<Vec> inverse_diagonal_;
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
