#include <algorithm>
#include <optional>

#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/kkt_matrix.hpp"
#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/iterative/probing.hpp"
#include "petsc/vectors.hpp"

// Both classes solve with the Newton matrix in which a positive diagonal G stands for H + D
// (Keller, Gould and Wathen's constraint preconditioner).

namespace talweg::internal {

namespace {

/// Redundant rows make the Schur complement singular; this much, relative, is added to it.
constexpr PetscReal regularization = 1e-10;

/// For a Jacobian with entries: by sparse LDL^T.
class FactorizedConstraints : public Preconditioner {
public:
    explicit FactorizedConstraints(const SystemContext& context)
        : prefix_(context.options.prefix), diagonal_(context.model.new_variables()) {}

    void prepare(const NewtonMatrix& matrix) override {
        estimate_hessian_diagonal(matrix, diagonal_);
        add_primal_diagonal(matrix, diagonal_);
        NewtonMatrix simplified = matrix;
        simplified.hessian = simplified.hessian_entries = nullptr;
        simplified.primal_diagonal = diagonal_;
        if (kkt_.update(simplified)) {
            kkt_.regularize(regularization);
            factors_ = Factorization::of(kkt_.assembled(), 0, prefix_);
            in_ = kkt_.new_vector();
            out_ = kkt_.new_vector();
        }
        for (const PetscReal shift : {regularization, 1e3 * regularization, 1e6 * regularization}) {
            kkt_.regularize(shift);
            if (factors_->factorize()) return;
        }
        throw Unsuitable("its factorization breaks down");
    }

    void apply(BlockVector residual, BlockVector correction) override {
        kkt_.join(residual, in_);
        factors_->solve(in_, out_);
        kkt_.split(out_, correction);
    }

    [[nodiscard]] std::string description() const override { return "a constraint preconditioner"; }

private:
    std::string prefix_;
    KktMatrix kkt_;
    std::unique_ptr<Factorization> factors_;
    Owned<Vec> diagonal_, in_, out_;
};

/// For a Jacobian without: by conjugate gradients on the Schur complement J G^-1 J^T + diagonal.
class MatrixFreeConstraints : public Preconditioner {
public:
    explicit MatrixFreeConstraints(const SystemContext& context)
        : context_(context),
          work_(context.model),
          inverse_(context.model.new_variables()),
          shift_(context.model.new_rows()),
          jacobi_(context.model.new_rows()),
          ksp_(make_ksp(context.model.team(), context.options.prefix + "sub_")) {
        const Owned<Mat> schur =
            symmetric_shell(shift_, [this](Vec in, Vec out) { multiply_by_schur(in, out); });
        PC pc = nullptr;
        check(KSPSetOperators(ksp_, schur, schur));
        check(KSPSetType(ksp_, KSPCG));
        check(KSPSetNormType(ksp_, KSP_NORM_NATURAL));
        check(KSPSetTolerances(ksp_, 1e-6, 0, PETSC_MAX_REAL, 2000));
        check(KSPGetPC(ksp_, &pc));
        set_shell(pc, "estimated diagonal",
                  [this](Vec in, Vec out) { check(VecPointwiseMult(out, in, jacobi_)); });
        check(KSPSetFromOptions(ksp_));
    }

    void prepare(const NewtonMatrix& matrix) override {
        jacobian_ = matrix.jacobian;
        estimate_hessian_diagonal(matrix, inverse_);
        add_primal_diagonal(matrix, inverse_);
        check(VecReciprocal(inverse_));

        const Owned<Vec> root = copy_of(inverse_);
        check(VecSqrtAbs(root));
        const auto scaled_jacobian = [&](Vec in, Vec out) {
            check(VecPointwiseMult(in, in, root));
            check(MatMult(jacobian_, in, out));
        };
        estimate_row_norms(scaled_jacobian, work_.primal, jacobi_);
        const Reading dual(matrix.dual_diagonal), scale(matrix.scaling->rows);
        const Writing jacobi(jacobi_), shift(shift_);
        for (std::size_t j = 0; j < shift.size(); ++j) {
            // The probes of a short row may all cancel.
            const PetscReal unit = matrix.scaling->objective / (scale[j] * scale[j]);
            const PetscReal size = jacobi[j] > 0 ? jacobi[j] * jacobi[j] : unit;
            shift[j] = dual[j] == pinned ? 0 : dual[j] + regularization * size;
            jacobi[j] = 1 / (size + dual[j]);
        }
    }

    /// S p = J G^-1 r - g, and x = G^-1 (r - J^T p).
    void apply(BlockVector residual, BlockVector correction) override {
        check(VecPointwiseMult(correction.primal, inverse_, residual.primal));
        check(MatMult(jacobian_, correction.primal, work_.dual));
        check(VecAXPY(work_.dual, -1, residual.dual));
        context_.work.iterations +=
            solve_with(ksp_, context_.model.team(), work_.dual, correction.dual).iterations;
        check(MatMultTranspose(jacobian_, correction.dual, work_.primal));
        check(VecPointwiseMult(work_.primal, inverse_, work_.primal));
        check(VecAXPY(correction.primal, -1, work_.primal));
    }

    [[nodiscard]] std::string description() const override {
        return "a matrix-free constraint preconditioner";
    }

private:
    void multiply_by_schur(Vec in, Vec out) {
        check(MatMultTranspose(jacobian_, in, work_.primal));
        check(VecPointwiseMult(work_.primal, inverse_, work_.primal));
        check(MatMult(jacobian_, work_.primal, out));
        const Reading p(in), shift(shift_);
        const Writing product(out);
        for (std::size_t j = 0; j < p.size(); ++j) product[j] += shift[j] * p[j];
    }

    SystemContext context_;
    Mat jacobian_ = nullptr;
    OwnedBlocks work_;
    Owned<Vec> inverse_, shift_;
    Owned<Vec> jacobi_;  ///< zero on pinned rows, which keeps the iteration out of them
    Owned<KSP> ksp_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_constraint_preconditioner(const SystemContext& context) {
    if (context.model.jacobian_entries()) return std::make_unique<FactorizedConstraints>(context);
    return std::make_unique<MatrixFreeConstraints>(context);
}

}  // namespace talweg::internal
