#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "newton_system/iterative/block_vectors.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/iterative/probing.hpp"
#include "newton_system/multigrid/shifted_multigrid.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Where H has entries that are the operator itself, the finest level is the Newton matrix, and
/// the preconditioner is its own formulation.
class HessianPreconditioner : public Preconditioner, private Formulation {
public:
    explicit HessianPreconditioner(const SystemContext& context)
        : model_(context.model),
          multigrid_(context.model.team(), context.options.prefix + "amg_"),
          diagonal_(model_.new_variables()),
          rhs_(model_.new_variables()),
          solution_(model_.new_variables()) {}

    void prepare(const NewtonMatrix& matrix) override {
        matrix_ = &matrix;
        if (!matrix.hessian_entries) {
            watch_ = {};
            if (!matrix.has_barrier) return;
            estimate_hessian_diagonal(matrix, diagonal_);
            return add_primal_diagonal(matrix, diagonal_);
        }
        MatrixWatch seen = std::exchange(watch_, {});  // forgotten if the set-up throws
        if (seen.look(matrix.hessian_entries) != MatrixWatch::Change::none) take_hessian();
        watch_ = seen;
        multigrid_.set_shift(matrix.primal_diagonal);
    }

    void apply(BlockVector residual, BlockVector correction) override {
        precondition(residual.primal, correction.primal);
    }

    Formulation* shortcut() override {
        return matrix_->hessian && matrix_->hessian == matrix_->hessian_entries ? this : nullptr;
    }

    bool strengthen() override {
        watch_ = {};
        return multigrid_.strengthen() && model_.traits().hessian_entries;
    }

    [[nodiscard]] LinearSolver kind() const override {
        return model_.traits().hessian_entries ? LinearSolver::multigrid : LinearSolver::krylov;
    }
    [[nodiscard]] std::string description() const override {
        return model_.traits().hessian_entries ? "multigrid" : "a diagonal preconditioner";
    }

private:
    void take_hessian() {
        check(VecSet(diagonal_, 0));
        raise_to_negligible(*matrix_, diagonal_);
        multigrid_.set_matrix(matrix_->hessian_entries, diagonal_);
    }

    [[nodiscard]] Vec rhs() const override { return rhs_; }
    [[nodiscard]] Vec solution() const override { return solution_; }

    /// Conjugate gradients allow no weights, so those of the Measures go into the tolerance.
    PetscReal pose(BlockVector rhs) override {
        const Reading given(rhs.primal), added(matrix_->primal_diagonal);
        const Writing b(rhs_);
        const std::span<const SingleBlock> nodes = multigrid_.finest().diagonal();
        std::array<PetscReal, 2> squares{};
        for (std::size_t i = 0; i < b.size(); ++i) {
            b[i] = added[i] == pinned ? 0 : given[i];
            squares[0] += std::pow(nodes[i].follow(b[i]), 2);
            squares[1] += b[i] * b[i];
        }
        model_.team().reduce(squares);
        return squares[1] > 0 ? std::max<PetscReal>(std::sqrt(squares[0] / squares[1]), 1e-11) : 1;
    }

    void guess(BlockVector guess) override {
        check(VecCopy(guess.primal, solution_));
        clear_pinned(*matrix_, {solution_});
    }

    void multiply(Vec in, Vec out) override {
        multigrid_.finest().multiply(Reading(in).data(), Writing(out).data());
    }

    void precondition(Vec in, Vec out) override {
        if (matrix_->hessian_entries) return multigrid_.apply(in, out);
        // The Riesz map makes the count of iterations independent of the mesh.
        matrix_->has_barrier ? check(VecPointwiseDivide(out, in, diagonal_))
                             : model_.riesz_map(in, out);
    }

    void answer(BlockVector /*rhs*/, BlockVector solution) override {
        check(VecCopy(solution_, solution.primal));
        clear_pinned(*matrix_, solution);
    }

    Model& model_;
    const NewtonMatrix* matrix_ = nullptr;
    MatrixWatch watch_;
    ShiftedMultigrid multigrid_;
    Owned<Vec> diagonal_, rhs_, solution_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_hessian_preconditioner(const SystemContext& context) {
    return std::make_unique<HessianPreconditioner>(context);
}

}  // namespace talweg::internal
