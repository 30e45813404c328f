// What `auto` runs in the place of newton.
//
// Where a Hessian product takes PDE solves, it costs about as much as a gradient. Conjugate
// gradients forget what those have told at each step, and L-BFGS with a long memory does not. So
// that takes over once the Hessian proves ill-conditioned, as in an inverse problem.

#include <algorithm>

#include "methods/algorithm.hpp"
#include "petsc/events.hpp"

namespace talweg::internal {

namespace {

/// In one step, or in a series of steps that the line search has cut short.
constexpr PetscInt most_products = 30;
constexpr PetscReal short_step = 0.1;
constexpr PetscReal longest_memory = 200;
constexpr PetscReal shortest_memory = 20;
constexpr PetscReal entries_to_remember = 2e7;  ///< pairs times variables

class NewtonOrLbfgs final : public Algorithm {
public:
    explicit NewtonOrLbfgs(const Context& context)
        : context_(context), method_(make_newton(context)) {}

    void start(Vec x, const WarmStart& warm_start) override { method_->start(x, warm_start); }

    void step() override {
        if (stage_ == Stage::handing_over) {
            std::unique_ptr<Algorithm> next = successor();
            next->start(method_->point().x, {});
            method_ = std::move(next);
            stage_ = Stage::lbfgs;
            products_ = 0;
        }
        const PetscInt iterations = context_.linear_work.iterations;
        const PetscInt64 solves = state_solves_so_far();
        method_->step();
        const PetscInt products = context_.linear_work.iterations - iterations;
        if (state_solves_so_far() - solves < products) return;
        products_ += products;
        if (products_ > most_products) stage_ = Stage::handing_over;
        if (method_->progress().step >= short_step) products_ = 0;
    }

    [[nodiscard]] Progress progress() const override { return method_->progress(); }
    [[nodiscard]] Point point() const override { return method_->point(); }
    [[nodiscard]] bool monotone() const override { return method_->monotone(); }

    [[nodiscard]] std::optional<Method> handed_over_to() const override {
        if (stage_ != Stage::lbfgs) return std::nullopt;
        return context_.model.traits().bounds ? Method::projected_lbfgs : Method::lbfgs;
    }
    [[nodiscard]] std::string description() const override {
        const std::optional<Method> next = handed_over_to();
        return (next ? to_string(*next) + ", " : "") + method_->description();
    }

    void archive(Archive& archive) override {
        int stage = static_cast<int>(stage_);
        archive.number("stage", stage, 0);
        archive.number("products", products_, 0);
        stage_ = static_cast<Stage>(stage);
        if (archive.loading() && stage_ == Stage::lbfgs) method_ = successor();
        method_->archive(archive);
    }

private:
    enum class Stage { newton, handing_over, lbfgs };

    [[nodiscard]] std::unique_ptr<Algorithm> successor() const {
        const PetscReal room = entries_to_remember / context_.model.traits().variables;
        return make_lbfgs_with(
            context_, static_cast<PetscInt>(std::clamp(room, shortest_memory, longest_memory)));
    }

    const Context& context_;
    std::unique_ptr<Algorithm> method_;
    Stage stage_ = Stage::newton;
    PetscInt products_ = 0;
};

}  // namespace

std::unique_ptr<Algorithm> make_newton_or_lbfgs(const Context& context) {
    return std::make_unique<NewtonOrLbfgs>(context);
}

}  // namespace talweg::internal
