#include "newton_system/iterative/iterative_system.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "newton_system/iterative/whole_system.hpp"
#include "petsc/errors.hpp"
#include "petsc/events.hpp"

namespace talweg::internal {

namespace {

/// A residual this small serves any Newton step, and rounding may allow no smaller one.
constexpr PetscReal ample_reduction = 1e-6;
/// The least progress that makes a step worth trying.
constexpr PetscReal useful_reduction = 0.1;
/// A solve that has gained less than this at its limit will not be saved by patience.
constexpr PetscReal promising_reduction = 0.3;
/// A good preconditioner gains a digit in two or three iterations.
constexpr PetscReal slow_per_digit = 6;
/// A dispensable solve that takes so many times longer than the last is likely to have no answer.
constexpr PetscInt dispensable_effort = 4;

class IterativeSystem : public NewtonSystem {
public:
    IterativeSystem(const SystemContext& context, KrylovSolver krylov, Candidates candidates)
        : context_(context),
          candidates_(std::move(candidates)),
          preconditioner_(candidates_.makers.front()()),
          krylov_(std::move(krylov)) {}

    Inertia prepare(const NewtonMatrix& matrix) override {
        matrix_ = matrix;
        if (!recalled_.empty()) follow(std::exchange(recalled_, {}));
        if (!direct_ && set_up()) return matrix.convex ? Inertia::correct : Inertia::unknown;
        if (direct_ || turn_direct()) return direct_->prepare(matrix_);
        // A PC may break down on an indefinite Hessian.
        if (!matrix.convex && !matrix.jacobian) return Inertia::singular;
        throw Stop(Status::linear_solver_failed, failure());
    }

    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& asked) override {
        if (direct_) return direct_->solve(rhs, solution, asked);
        if (!form_) return SolveQuality::failed;
        Accuracy accuracy = asked;
        if (asked.insist) accuracy.relative = std::min(asked.relative, ample_reduction);
        KrylovSolver::Outcome outcome = iterate(rhs, solution, accuracy);
        if (asked.dispensable && !settled(outcome, accuracy)) return SolveQuality::failed;
        for (bool may_strengthen = true; !settled(outcome, accuracy);) {
            failure_ = format("%s ended with %s after %" PetscInt_FMT
                              " iterations, at a relative residual of %.1e",
                              description().c_str(), KSPConvergedReasons[outcome.reason],
                              outcome.iterations, outcome.reduction);
            const bool promising = outcome.reduction < promising_reduction || !has_next_candidate();
            if (!(promising && std::exchange(may_strengthen, false) && strengthen())) {
                if (!form_ || !turn_to_next_candidate()) break;
                may_strengthen = true;
            }
            outcome = iterate(rhs, solution, {accuracy.relative, outcome.reduction < 1});
        }
        if (outcome.converged()) return SolveQuality::accurate;
        if (negative_curvature(outcome)) return SolveQuality::negative_curvature;
        if (settled(outcome, accuracy)) return SolveQuality::inaccurate;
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
    [[nodiscard]] bool remembers_first_jacobian() const override {
        return !direct_ && context_.model.problem().states;
    }
    [[nodiscard]] std::string description() const override {
        if (direct_) return direct_->description();
        return krylov_->name() + " with " + preconditioner_->description();
    }
    [[nodiscard]] std::string failure() const override {
        return direct_ ? direct_->failure() : passed_over_ + failure_;
    }

    /// The direct system's lessons come first, so that either system can resume the other's run.
    [[nodiscard]] std::vector<PetscReal> lessons() const override {
        std::vector<PetscReal> list = direct_ ? direct_->lessons() : std::vector<PetscReal>();
        list.resize(lesson_count);
        list[turned_direct] = direct_ != nullptr;
        list[strengthened] = strengthened_;
        list[basis] = direct_ ? 0 : krylov_->basis();
        list[candidate] = static_cast<PetscReal>(candidate_);
        list[was_slow] = was_slow_;
        list[last_count] = last_count_;
        return list;
    }
    void recall(const std::vector<PetscReal>& lessons) override {
        if (lessons.size() <= basis || direct_) return;
        recalled_ = lessons;
        recalled_.resize(lesson_count);
    }

private:
    enum Lesson {
        turned_direct = 2,
        strengthened,
        basis,
        candidate,
        was_slow,
        last_count,
        lesson_count
    };

    void follow(const std::vector<PetscReal>& lessons) {
        krylov_->lengthen_basis(static_cast<PetscInt>(lessons[basis]));
        failure_ = description() + " failed before the checkpoint";
        if (lessons[turned_direct] != 0 && turn_direct()) return direct_->recall(lessons);
        while (static_cast<PetscReal>(candidate_) < lessons[candidate] && has_next_candidate())
            take_next_candidate();
        last_count_ = static_cast<PetscInt>(lessons[last_count]);
        if (lessons[was_slow] != 0) note_slow_solve();
        if (lessons[strengthened] != 0) {
            be_patient();
            preconditioner_->strengthen();
        }
    }

    void note_slow_solve() {
        was_slow_ = true;
        preconditioner_->note_slow_solve();
    }

    bool be_patient() {
        strengthened_ = true;
        return krylov_->be_patient(can_turn_direct() || has_next_candidate() ? 200 : 2000);
    }

    [[nodiscard]] bool has_next_candidate() const {
        return candidate_ + 1 < candidates_.makers.size();
    }

    void take_next_candidate() {
        krylov_->detach();
        whole_.reset();
        preconditioner_.reset();
        preconditioner_ = candidates_.makers[++candidate_]();
        was_slow_ = false;
    }

    bool turn_to_next_candidate() {
        if (!has_next_candidate()) return false;
        const std::string reason = failure_;
        take_next_candidate();
        if (!set_up()) return false;
        context_.warnings.push_back(reason + "; " + preconditioner_->description() + " took over");
        return true;
    }

    /// Passes over the candidates that do not apply.
    bool set_up() {
        const Timed timed(Event::newton_setup);
        for (;; take_next_candidate()) {
            try {
                preconditioner_->prepare(matrix_);
                break;
            } catch (const Unsuitable& reason) {
                failure_ = preconditioner_->description() + " does not apply: " + reason.what();
                form_ = nullptr;
                if (!has_next_candidate()) return false;
                passed_over_ += failure_ + "; ";
            }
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
        const bool capped = accuracy.dispensable && last_count_ > 0;
        const KrylovSolver::Outcome outcome =
            krylov_->solve(*form_, share * accuracy.relative, accuracy.has_guess,
                           capped ? dispensable_effort * (last_count_ + 3) : PETSC_MAX_INT);
        if (!accuracy.dispensable) last_count_ = outcome.iterations;
        context_.work.solver = preconditioner_->kind();
        const PetscReal digits = std::max<PetscReal>(-std::log10(accuracy.relative), 2);
        if (outcome.iterations > slow_per_digit * digits && !accuracy.dispensable)
            note_slow_solve();
        if (!accuracy.rough) form_->absorb();
        form_->answer(rhs, solution);
        return outcome;
    }

    [[nodiscard]] bool negative_curvature(const KrylovOutcome& outcome) const {
        const bool indefinite = outcome.reason == KSP_DIVERGED_INDEFINITE_MAT ||
                                (outcome.reason == KSP_DIVERGED_INDEFINITE_PC && candidates_.users);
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
        return entries && !candidates_.users && unknowns <= most_unknowns_to_factorize;
    }

    /// Replaces the iteration for good, where that is possible.
    bool turn_direct() {
        if (!can_turn_direct()) return false;
        context_.warnings.push_back(failure() + "; the direct solver took over");
        krylov_.reset();
        whole_.reset();
        preconditioner_.reset();
        direct_ = make_direct_system(context_);
        return true;
    }

    SystemContext context_;
    NewtonMatrix matrix_;
    Candidates candidates_;
    std::size_t candidate_ = 0;
    std::unique_ptr<Preconditioner> preconditioner_;
    std::optional<WholeSystem> whole_;
    Formulation* form_ = nullptr;
    std::optional<KrylovSolver> krylov_;
    std::unique_ptr<NewtonSystem> direct_;
    bool strengthened_ = false;
    bool was_slow_ = false;
    PetscInt last_count_ = 0;          ///< of iterations
    std::vector<PetscReal> recalled_;  ///< lessons, until there is a matrix to apply them to
    std::string failure_;
    std::string passed_over_;  ///< why earlier candidates did not apply
};

}  // namespace

std::unique_ptr<NewtonSystem> make_iterative_system(const SystemContext& context,
                                                    KrylovSolver krylov, Candidates candidates) {
    return std::make_unique<IterativeSystem>(context, std::move(krylov), std::move(candidates));
}

}  // namespace talweg::internal
