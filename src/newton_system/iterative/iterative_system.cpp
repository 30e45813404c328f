#include "newton_system/iterative/iterative_system.hpp"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "newton_system/iterative/whole_system.hpp"
#include "petsc/errors.hpp"
#include "petsc/events.hpp"

namespace talweg::internal {

namespace {

/// Beyond this many unknowns a factorization is more likely to exhaust the memory than to help.
constexpr PetscReal most_unknowns_to_factorize = 2e6;
/// A residual this small serves any Newton step, and rounding may allow no smaller one.
constexpr PetscReal ample_reduction = 1e-6;
/// The least progress that makes a step worth trying.
constexpr PetscReal useful_reduction = 0.1;

class IterativeSystem : public NewtonSystem {
public:
    IterativeSystem(const SystemContext& context, KrylovSolver krylov,
                    std::unique_ptr<Preconditioner> preconditioner)
        : context_(context),
          preconditioner_(std::move(preconditioner)),
          krylov_(std::move(krylov)) {}

    Inertia prepare(const NewtonMatrix& matrix) override {
        matrix_ = matrix;
        if (!recalled_.empty()) follow(std::exchange(recalled_, {}));
        if (!direct_ && set_up()) return matrix.convex ? Inertia::correct : Inertia::unknown;
        if (direct_ || turn_direct()) return direct_->prepare(matrix_);
        // A PC may break down on an indefinite Hessian.
        if (!matrix.convex && !matrix.jacobian) return Inertia::singular;
        throw Stop(Status::linear_solver_failed, failure_);
    }

    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& asked) override {
        if (direct_) return direct_->solve(rhs, solution, asked);
        Accuracy accuracy = asked;
        if (asked.insist) accuracy.relative = std::min(asked.relative, ample_reduction);
        KrylovSolver::Outcome outcome = iterate(rhs, solution, accuracy);
        if (asked.dispensable && !settled(outcome, accuracy)) return SolveQuality::failed;
        if (!settled(outcome, accuracy) && strengthen()) {
            outcome = iterate(rhs, solution, {accuracy.relative, outcome.reduction < 1});
        }
        if (outcome.converged()) return SolveQuality::accurate;
        if (negative_curvature(outcome)) return SolveQuality::negative_curvature;
        if (settled(outcome, accuracy)) return SolveQuality::inaccurate;

        failure_ = format("%s ended with %s after %" PetscInt_FMT
                          " iterations, at a relative residual of %.1e",
                          description().c_str(), KSPConvergedReasons[outcome.reason],
                          outcome.iterations, outcome.reduction);
        if (!turn_direct()) {
            return outcome.reduction < useful_reduction ? SolveQuality::inaccurate
                                                        : SolveQuality::failed;
        }
        const Inertia inertia = direct_->prepare(matrix_);
        if (!matrix_.convex && inertia != Inertia::correct && inertia != Inertia::unknown) {
            return SolveQuality::negative_curvature;
        }
        return direct_->solve(rhs, solution, {std::min(accuracy.relative, ample_reduction)});
    }

    [[nodiscard]] bool iterative() const override { return !direct_ || direct_->iterative(); }
    [[nodiscard]] int spare_solves() const override {
        return direct_ ? direct_->spare_solves() : 0;
    }
    [[nodiscard]] std::string description() const override {
        if (direct_) return direct_->description();
        return krylov_->name() + " with " + preconditioner_->description();
    }
    [[nodiscard]] std::string failure() const override {
        return direct_ ? direct_->failure() : failure_;
    }

    /// The direct system's lessons come first, so that either system can resume the other's run.
    [[nodiscard]] std::vector<PetscReal> lessons() const override {
        std::vector<PetscReal> list = direct_ ? direct_->lessons() : std::vector<PetscReal>();
        list.resize(lesson_count);
        list[turned_direct] = direct_ != nullptr;
        list[strengthened] = strengthened_;
        list[basis] = direct_ ? 0 : krylov_->basis();
        return list;
    }
    void recall(const std::vector<PetscReal>& lessons) override {
        if (lessons.size() >= lesson_count && !direct_) recalled_ = lessons;
    }

private:
    enum Lesson { turned_direct = 2, strengthened, basis, lesson_count };

    void follow(const std::vector<PetscReal>& lessons) {
        krylov_->lengthen_basis(static_cast<PetscInt>(lessons[basis]));
        failure_ = description() + " failed before the checkpoint";
        if (lessons[turned_direct] != 0 && turn_direct()) return direct_->recall(lessons);
        if (lessons[strengthened] != 0) {
            be_patient();
            preconditioner_->strengthen();
        }
    }

    bool be_patient() {
        strengthened_ = true;
        return krylov_->be_patient(can_turn_direct() ? 200 : 2000);
    }

    bool set_up() {
        const Timed timed(Event::newton_setup);
        try {
            preconditioner_->prepare(matrix_);
        } catch (const Unsuitable& reason) {
            failure_ = preconditioner_->description() + " does not apply: " + reason.what();
            return false;
        }
        // Without entries there is nothing stronger to turn to.
        if (!matrix_.jacobian && !can_turn_direct()) krylov_->be_patient(2000);
        form_ = preconditioner_->shortcut();
        if (form_) return true;
        if (!whole_) whole_.emplace(context_.model, matrix_, *preconditioner_);
        whole_->reweigh();
        form_ = &*whole_;
        return true;
    }

    KrylovSolver::Outcome iterate(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) {
        const Timed timed(Event::newton_solve);
        const PetscReal share = form_->pose(rhs);
        if (accuracy.has_guess) form_->guess(solution);
        const KrylovSolver::Outcome outcome =
            krylov_->solve(*form_, share * accuracy.relative, accuracy.has_guess);
        if (!accuracy.rough) form_->absorb();
        form_->answer(rhs, solution);
        return outcome;
    }

    [[nodiscard]] bool negative_curvature(const KrylovOutcome& outcome) const {
        const bool indefinite =
            outcome.reason == KSP_DIVERGED_INDEFINITE_MAT ||
            (outcome.reason == KSP_DIVERGED_INDEFINITE_PC && krylov_->user_pc());
        return indefinite && !matrix_.convex && !matrix_.jacobian;
    }

    /// Whether more effort would be wasted.
    [[nodiscard]] bool settled(const KrylovSolver::Outcome& outcome, const Accuracy& asked) const {
        return outcome.converged() || negative_curvature(outcome) ||
               outcome.reduction <=
                   std::min(std::max(2 * asked.relative, ample_reduction), useful_reduction);
    }

    bool strengthen() {
        const bool patient = be_patient();
        return preconditioner_->strengthen() ? set_up() : patient;
    }

    [[nodiscard]] bool can_turn_direct() const {
        const Traits& traits = context_.model.traits();
        const bool entries = (!matrix_.jacobian || matrix_.jacobian_entries) &&
                             (!matrix_.hessian || matrix_.hessian_entries);
        const PetscReal unknowns = static_cast<PetscReal>(traits.variables) + traits.rows;
        return entries && !krylov_->user_pc() && unknowns <= most_unknowns_to_factorize;
    }

    /// Replaces the iteration for good, where that is possible.
    bool turn_direct() {
        if (!can_turn_direct()) return false;
        context_.warnings.push_back(failure_ + "; the direct solver took over");
        krylov_.reset();
        whole_.reset();
        preconditioner_.reset();
        direct_ = make_direct_system(context_);
        return true;
    }

    SystemContext context_;
    NewtonMatrix matrix_;
    std::unique_ptr<Preconditioner> preconditioner_;
    std::optional<WholeSystem> whole_;
    Formulation* form_ = nullptr;
    std::optional<KrylovSolver> krylov_;
    std::unique_ptr<NewtonSystem> direct_;
    bool strengthened_ = false;
    std::vector<PetscReal> recalled_;  ///< lessons, until there is a matrix to apply them to
    std::string failure_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_iterative_system(
    const SystemContext& context, KrylovSolver krylov,
    std::unique_ptr<Preconditioner> preconditioner) {
    return std::make_unique<IterativeSystem>(context, std::move(krylov), std::move(preconditioner));
}

}  // namespace talweg::internal
