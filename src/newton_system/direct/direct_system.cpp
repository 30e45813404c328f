#include <algorithm>
#include <array>
#include <cmath>

#include "newton_system/direct/elimination.hpp"
#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/kkt_matrix.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The pivot thresholds to go through, each time that refinement cannot mend a solve.
constexpr std::array pivot_thresholds{0.0, 1e-8, 1e-4, 1e-1};

/// Without pivoting, a saddle-point matrix must be made quasi-definite by a shift in this range.
/// Refinement removes the error of that.
constexpr PetscReal least_static_shift = 1e-9;
constexpr PetscReal most_static_shift = 5e-7;

/// A relative residual this large after refinement means that the factorization was unstable.
constexpr PetscReal breakdown = 1e-3;

/// Refinement ends at the tolerance, or where it gains nothing more on a nearly singular matrix.
PetscErrorCode stop_refining(KSP ksp, PetscInt iteration, PetscReal norm,
                             KSPConvergedReason* reason, void* history) {
    return shielded([&] {
        auto& residuals = *static_cast<std::vector<PetscReal>*>(history);
        residuals.resize(iteration);
        residuals.push_back(norm);
        PetscReal tolerance = 0;
        check(KSPGetTolerances(ksp, &tolerance, nullptr, nullptr, nullptr));
        const bool stagnates =
            iteration >= 2 && norm > residuals[iteration - 1] / 2 && norm < 1e-10 * residuals[0];
        *reason = KSP_CONVERGED_ITERATING;
        if (stagnates || !std::isfinite(norm)) *reason = KSP_DIVERGED_BREAKDOWN;
        if (norm <= tolerance * residuals[0]) *reason = KSP_CONVERGED_RTOL;
    });
}

/// FGMRES on the Newton matrix, preconditioned by its own factorization. It starts with the
/// cheapest factorization, and turns to a more careful one when a solve shows the need.
class DirectSystem : public NewtonSystem {
public:
    explicit DirectSystem(const SystemContext& context) : context_(context) {}

    Inertia prepare(const NewtonMatrix& matrix) override {
        const Timed timed(Event::newton_setup);
        if (matrix.jacobian && !matrix.jacobian_entries) {
            throw Error(
                "the direct solver needs a Jacobian with entries, or "
                "constraints.jacobian.preconditioner");
        }
        matrix_ = matrix;
        static_shift_ = std::max(least_static_shift, static_shift_ / 3);
        if (kkt_.update(matrix, spare_pattern()) || (elimination_ && !may_eliminate()))
            factorization_.reset();
        if (!ksp_) create_ksp();
        return factorize();
    }

    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) override {
        const Timed timed(Event::newton_solve);
        context_.work.solver = LinearSolver::direct;
        kkt_.join(rhs, rhs_);
        if (accuracy.insist && level_ == 0 && pivot_more()) factorize();
        // In a convex method, what the static shift leaves acts as a proximal term, and is
        // harmless.
        const PetscReal bearable = std::max(accuracy.relative, accuracy.rough   ? breakdown
                                                               : matrix_.convex ? 1e-5
                                                                                : 1e-8);
        PetscReal error = refined_solve(accuracy);
        while (!(error <= bearable) && exact() && !accuracy.dispensable) {
            if (!(error > breakdown && shift_more()) && !pivot_more()) break;
            if (factorize() == Inertia::negative_curvature) return SolveQuality::negative_curvature;
            error = refined_solve(accuracy);
        }
        kkt_.split(solution_, solution);
        if (error <= 10 * accuracy.relative) return SolveQuality::accurate;
        return error < 1 ? SolveQuality::inaccurate : SolveQuality::failed;
    }

    [[nodiscard]] bool iterative() const override { return !exact(); }

    [[nodiscard]] int spare_solves() const override {
        if (!exact() || !factorization_) return 0;
        const PetscReal cost = factorization_->cost_in_solves();
        return cost > 30 ? 3 : cost > 10 ? 2 : 1;
    }

    [[nodiscard]] std::vector<PetscReal> lessons() const override {
        return {static_cast<PetscReal>(level_), static_shift_};
    }

    void recall(const std::vector<PetscReal>& lessons) override {
        if (lessons.size() < 2) return;
        const PetscReal highest = can_pivot() ? pivot_thresholds.size() - 1 : 0;
        level_ = static_cast<std::size_t>(std::clamp<PetscReal>(lessons[0], 0, highest));
        static_shift_ = lessons[1];
        factorization_.reset();
    }

    [[nodiscard]] std::string description() const override {
        return std::string(exact() ? "sparse LDL^T" : "FGMRES preconditioned by sparse LDL^T") +
               (factorization_ && factorization_->by_mumps() ? " (MUMPS)" : "");
    }

    [[nodiscard]] std::string failure() const override {
        return "the Newton system is numerically singular";
    }

private:
    /// Whether the factorized matrix is the operator itself.
    [[nodiscard]] bool exact() const {
        return matrix_.hessian == matrix_.hessian_entries &&
               matrix_.jacobian == matrix_.jacobian_entries;
    }

    [[nodiscard]] bool can_pivot() const {
        return Factorization::can_pivot(context_.model.traits().variables +
                                        context_.model.traits().rows);
    }

    [[nodiscard]] Mat spare_pattern() const {
        Model& model = context_.model;
        const bool unused = context_.options.hessian == HessianSource::limited_memory;
        Mat entries = model.traits().exact_hessian && !unused ? model.hessian_entries() : nullptr;
        PetscBool assembled = PETSC_FALSE;
        if (entries) check(MatAssembled(entries, &assembled));
        return assembled ? entries : nullptr;
    }

    void create_ksp() {
        rhs_ = kkt_.new_vector();
        solution_ = kkt_.new_vector();
        residual_ = kkt_.new_vector();
        const Owned<Mat> product =
            symmetric_shell(rhs_, [this](Vec in, Vec out) { multiply(in, out); });
        ksp_ = make_ksp(context_.model.team(), context_.options.prefix);
        PC pc = nullptr;
        check(KSPSetOperators(ksp_, product, product));
        check(KSPSetType(ksp_, KSPFGMRES));
        check(KSPGMRESSetRestart(ksp_, 50));
        check(KSPSetConvergenceTest(ksp_, stop_refining, &residuals_, nullptr));
        check(KSPGetPC(ksp_, &pc));
        set_shell(pc, "Talweg's sparse LDL^T", [this](Vec in, Vec out) { apply_inverse(in, out); });
        if (context_.options.configure_ksp) {
            call_users_solver(context_.model.team(), "configure_ksp",
                              [&] { context_.options.configure_ksp(ksp_); });
        }
        check(KSPSetFromOptions(ksp_));
    }

    /// A convex QP's variable with a bound or with curvature is sure of a positive pivot.
    [[nodiscard]] bool may_eliminate() const {
        const Model& model = context_.model;
        return level_ == 0 && matrix_.convex && matrix_.jacobian && exact() && model.quadratic() &&
               model.traits().linear_constraints && model.constant_hessian() &&
               (!matrix_.hessian || matrix_.hessian == model.quadratic()->matrix);
    }

    void apply_inverse(Vec in, Vec out) const {
        const auto solve = [this](Vec rhs, Vec solution) { factorization_->solve(rhs, solution); };
        elimination_ ? elimination_->solve(in, out, solve) : solve(in, out);
    }

    void multiply(Vec in, Vec out) {
        if (exact()) return kkt_.multiply(in, out);
        if (!in_[0]) {
            in_ = {context_.model.new_variables(), context_.model.new_rows()};
            out_ = {context_.model.new_variables(), context_.model.new_rows()};
        }
        kkt_.split(in, {in_[0], in_[1]});
        check(matrix_.hessian ? MatMult(matrix_.hessian, in_[0], out_[0]) : VecSet(out_[0], 0));
        if (matrix_.jacobian) {
            check(MatMultTransposeAdd(matrix_.jacobian, in_[1], out_[0], out_[0]));
            check(MatMult(matrix_.jacobian, in_[0], out_[1]));
        }
        kkt_.join({out_[0], out_[1]}, out);
        kkt_.add_diagonal_product(in, out);
    }

    /// The cheap answer to a breakdown. In a nonconvex problem it would hide negative curvature, so
    /// there only a zero pivot calls for it: one that the shift's reciprocal has rounded away.
    bool shift_more() {
        if (level_ > 0 || !matrix_.jacobian || static_shift_ > most_static_shift) return false;
        if (!matrix_.convex && !singular_) return false;
        static_shift_ *= 10;
        return true;
    }

    bool pivot_more() {
        // Without rows the matrix is wanted only if it is definite, and then needs no pivoting.
        if (!matrix_.jacobian || !can_pivot() || level_ + 1 == pivot_thresholds.size())
            return false;
        ++level_;
        factorization_.reset();
        return true;
    }

    Inertia factorize() {
        PetscReal shift = level_ == 0 && matrix_.jacobian ? static_shift_ : 0;
        // A Hessian without entries stands as a small multiple of the identity.
        if (matrix_.hessian && !matrix_.hessian_entries) shift = 1e-4;
        if (!factorization_) {
            elimination_.reset();
            if (may_eliminate()) elimination_.emplace(kkt_.assembled(), context_.model);
            if (elimination_ && !elimination_->worthwhile()) elimination_.reset();
        }
        kkt_.regularize(elimination_ ? 0 : shift);
        Mat matrix = elimination_ ? elimination_->reduce(shift) : kkt_.assembled();
        if (!factorization_)
            factorization_ =
                Factorization::of(matrix, pivot_thresholds[level_], context_.options.prefix);
        const std::optional<PetscInt> negative = factorization_->factorize();
        singular_ = !negative;

        const PetscInt rows = matrix_.jacobian ? context_.model.traits().rows : 0;
        if (negative != rows && shift_more()) return factorize();
        // A shifted matrix is regular, and has at least one negative eigenvalue for each row.
        const bool impossible = singular_ || (*negative < rows && !matrix_.convex);
        if (impossible && level_ == 0 && pivot_more()) return factorize();
        if (singular_) return Inertia::singular;
        if (matrix_.convex) return Inertia::correct;
        if (!exact()) return Inertia::unknown;
        if (*negative == rows) return Inertia::correct;
        return *negative > rows ? Inertia::negative_curvature : Inertia::singular;
    }

    /// Returns the relative residual.
    PetscReal refined_solve(const Accuracy& accuracy) {
        if (singular_) return PETSC_MAX_REAL;
        const PetscInt limit = !exact() ? 1000 : accuracy.rough ? 3 : 10;
        check(KSPSetTolerances(ksp_, accuracy.relative, 0, PETSC_DEFAULT, limit));
        const KrylovOutcome outcome = solve_with(ksp_, context_.model.team(), rhs_, solution_);
        context_.work.add(outcome.iterations);
        if (outcome.converged() && outcome.iterations <= 1) return 0;
        // With an unstable factorization, the Krylov method's own estimate drifts from the truth.
        multiply(solution_, residual_);
        check(VecAXPY(residual_, -1, rhs_));
        return norm(residual_) / norm(rhs_);
    }

    SystemContext context_;
    NewtonMatrix matrix_;
    KktMatrix kkt_;
    std::optional<Elimination> elimination_;
    std::unique_ptr<Factorization> factorization_;
    std::size_t level_ = 0;  ///< into pivot_thresholds
    PetscReal static_shift_ = 0;
    bool singular_ = false;
    std::vector<PetscReal> residuals_;
    Owned<Vec> rhs_, solution_, residual_;
    std::array<Owned<Vec>, 2> in_, out_;
    Owned<KSP> ksp_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_direct_system(const SystemContext& context) {
    return std::make_unique<DirectSystem>(context);
}

}  // namespace talweg::internal
