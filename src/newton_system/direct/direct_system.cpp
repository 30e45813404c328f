#include <array>
#include <cmath>

#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/kkt_matrix.hpp"
#include "petsc/events.hpp"
#include "petsc/knob.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The pivot thresholds to go through, each time that refinement cannot mend a solve.
const std::array pivot_thresholds{0.0, knob("PT", 1e-8), 1e-4, 1e-1};

/// Refinement ends at the tolerance, or where it gains nothing more on a nearly singular matrix.
PetscErrorCode stop_refining(KSP ksp, PetscInt iteration, PetscReal norm,
                             KSPConvergedReason* reason, void* history) {
    return shielded([&] {
        auto& residuals = *static_cast<std::vector<PetscReal>*>(history);
        residuals.resize(iteration);
        residuals.push_back(norm);
        PetscReal tolerance = 0;
        check(KSPGetTolerances(ksp, &tolerance, nullptr, nullptr, nullptr));
        *reason = KSP_CONVERGED_ITERATING;
        if (iteration >= 2 && norm > knob("STAG", 0.5) * residuals[iteration - 1] &&
            norm < knob("STAGB", 1e-10) * residuals[0])
            *reason = KSP_DIVERGED_BREAKDOWN;
        if (!std::isfinite(norm)) *reason = KSP_DIVERGED_NANORINF;
        if (norm <= tolerance * residuals[0]) *reason = KSP_CONVERGED_RTOL;
    });
}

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
        static_shift_ = std::max(knob("STATIC", 1e-9), static_shift_ / knob("SDEC", 3));
        if (kkt_.update(matrix, spare_pattern())) factorization_.reset();
        if (!ksp_) create_ksp();
        return factorize();
    }

    SolveQuality solve(BlockVector rhs, BlockVector solution, const Accuracy& accuracy) override {
        const Timed timed(Event::newton_solve);
        kkt_.join(rhs, rhs_);
        if (accuracy.insist && level_ == 0 && escalate()) factorize();
        PetscReal error = refined_solve(accuracy);
        while (!(error <= std::max(accuracy.rough   ? knob("RESC", 1e-3)
                                   : matrix_.convex ? knob("ESC", 1e-5)
                                                    : knob("NESC", 1e-8),
                                   accuracy.relative)) &&
               exact() &&
               ((error > knob("BRK", 1e-3) && matrix_.convex && stabilize()) || escalate())) {
            if (knob("V", 0)) printf("   escalate at error %g\n", error);
            if (factorize() == Inertia::negative_curvature) return SolveQuality::negative_curvature;
            error = refined_solve(accuracy);
        }
        kkt_.split(solution_, solution);
        if (error <= 10 * accuracy.relative) return SolveQuality::accurate;
        return error < 1 ? SolveQuality::inaccurate : SolveQuality::failed;
    }

    [[nodiscard]] bool iterative() const override { return !exact() || !own_pc_; }

    [[nodiscard]] int spare_solves() const override {
        if (iterative() || !factorization_) return 0;
        const PetscReal cost = factorization_->cost_in_solves();
        return knob("GON", 1) + (cost > 10) + (cost > 30);
    }

    [[nodiscard]] std::string description() const override {
        if (!own_pc_) return "Krylov solves with the user's preconditioner";
        return std::string(exact() ? "sparse LDL^T" : "FGMRES preconditioned by sparse LDL^T") +
               (factorization_ && factorization_->by_mumps() ? " (MUMPS)" : "");
    }

    [[nodiscard]] std::vector<PetscReal> lessons() const override {
        return {static_cast<PetscReal>(level_), static_shift_};
    }

    void recall(const std::vector<PetscReal>& lessons) override {
        if (lessons.size() < 2) return;
        while (static_cast<PetscReal>(level_) < lessons[0] &&
               level_ + 1 < pivot_thresholds.size() && Factorization::can_pivot())
            ++level_;
        static_shift_ = lessons[1];
        factorization_.reset();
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
        operator_ = symmetric_shell(rhs_, [this](Vec in, Vec out) { multiply(in, out); });
        ksp_ = make_ksp(context_.model.team(), context_.options.prefix);
        PC pc = nullptr;
        check(KSPSetOperators(ksp_, operator_, kkt_.assembled()));
        check(KSPSetType(ksp_, KSPFGMRES));
        check(KSPGMRESSetRestart(ksp_, 50));
        check(KSPGetPC(ksp_, &pc));
        set_shell(pc, own_name, [this](Vec in, Vec out) { factorization_->solve(in, out); });
        if (context_.options.configure_ksp) context_.options.configure_ksp(ksp_);
        check(KSPSetFromOptions(ksp_));

        PetscBool shell = PETSC_FALSE;
        const char* name = nullptr;
        check(KSPGetPC(ksp_, &pc));
        check(PetscObjectTypeCompare(as_object(pc), PCSHELL, &shell));
        if (shell) check(PCShellGetName(pc, &name));
        own_pc_ = name && std::string_view(name) == own_name;
        if (!iterative()) check(KSPSetConvergenceTest(ksp_, stop_refining, &residuals_, nullptr));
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

    /// Answers a breakdown of the unpivoted factorization with a larger shift.
    bool stabilize() {
        if (level_ > 0 || !matrix_.jacobian || static_shift_ > knob("SMAX", 5e-7)) return false;
        static_shift_ *= 10;
        if (knob("V", 0)) printf("   static %g\n", static_shift_);
        return true;
    }

    bool escalate() {
        const bool definite = !matrix_.jacobian;  // then the first level is stable already
        if (!own_pc_ || !Factorization::can_pivot() || definite) return false;
        if (level_ + 1 == pivot_thresholds.size()) return false;
        ++level_;
        factorization_.reset();
        return true;
    }

    Inertia factorize() {
        // Without pivoting, a saddle-point matrix must be made quasi-definite. Refinement removes
        // the error of that.
        PetscReal shift = level_ == 0 && matrix_.jacobian ? static_shift_ : 0;
        // A Hessian without entries stands as the identity of the scaled problem.
        if (matrix_.hessian && !matrix_.hessian_entries) shift = std::max<PetscReal>(shift, 1e-4);
        kkt_.regularize(shift);
        check(KSPSetOperators(ksp_, operator_, kkt_.assembled()));
        if (!own_pc_) return Inertia::unknown;

        if (!factorization_) {
            factorization_.emplace(kkt_.assembled(), pivot_thresholds[level_],
                                   context_.options.prefix);
        }
        const std::optional<PetscInt> negative = factorization_->factorize();
        singular_ = !negative;
        const PetscInt rows = matrix_.jacobian ? context_.model.traits().rows : 0;
        if (matrix_.convex && negative != rows && stabilize()) return factorize();
        if (singular_)
            return matrix_.convex && level_ == 0 && escalate() ? factorize() : Inertia::singular;
        if (matrix_.convex) return Inertia::correct;
        if (!exact()) return Inertia::unknown;
        if (*negative == rows) return Inertia::correct;
        if (*negative < rows && level_ == 0 && escalate()) return factorize();
        return *negative > rows ? Inertia::negative_curvature : Inertia::singular;
    }

    /// Returns the relative residual.
    PetscReal refined_solve(const Accuracy& accuracy) {
        if (singular_) return PETSC_MAX_REAL;
        const PetscInt limit = iterative()      ? 1000
                               : accuracy.rough ? knob("RIT", 3)
                                                : knob("IT", 10);
        check(KSPSetTolerances(ksp_, accuracy.relative, 0, PETSC_DEFAULT, limit));
        const KrylovOutcome outcome = solve_with(ksp_, context_.model.team(), rhs_, solution_);
        context_.work.add(outcome.iterations);
        if (knob("V", 0) > 1) {
            multiply(solution_, residual_);
            check(VecAXPY(residual_, -1, rhs_));
            printf("     want %g its %d got %g rhs %g sol %g\n", accuracy.relative,
                   (int)outcome.iterations, norm(residual_) / norm(rhs_), norm(rhs_),
                   norm(solution_));
        }
        if (outcome.converged() && outcome.iterations <= 1) return 0;
        // With an unstable factorization, the Krylov method's own estimate drifts from the truth.
        multiply(solution_, residual_);
        check(VecAXPY(residual_, -1, rhs_));
        return norm(residual_) / norm(rhs_);
    }

    static constexpr const char* own_name = "Talweg's sparse LDL^T";

    SystemContext context_;
    NewtonMatrix matrix_;
    KktMatrix kkt_;
    std::optional<Factorization> factorization_;
    std::size_t level_ = 0;
    PetscReal static_shift_ = 0;
    std::vector<PetscReal> residuals_;
    bool singular_ = false;
    bool own_pc_ = true;
    Owned<Vec> rhs_, solution_, residual_;
    std::array<Owned<Vec>, 2> in_, out_;
    Owned<Mat> operator_;
    Owned<KSP> ksp_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_direct_system(const SystemContext& context) {
    return std::make_unique<DirectSystem>(context);
}

}  // namespace talweg::internal
