#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "newton_system/control/border.hpp"
#include "newton_system/control/condensed_system.hpp"
#include "newton_system/control/control_multigrid.hpp"
#include "petsc/halo.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// ControlMultigrid, extended to what it leaves out. Dense rows, dense columns and further
/// equalities make a Border. The other inequalities are folded into the primal diagonal: a row
/// c.x - delta p = g is eliminated as p = (c.x - g) / delta, and of c c^T / delta the diagonal
/// kept.
class ControlPreconditioner : public Preconditioner {
public:
    explicit ControlPreconditioner(const SystemContext& context)
        : model_(context.model), core_(context), border_(context.model) {}

    void prepare(const NewtonMatrix& matrix) override {
        if (!matrix.jacobian_entries) {
            throw Unsuitable("the Jacobian has no entries, and no matrix to precondition by");
        }
        matrix_ = matrix;
        if (watch_.look(matrix.jacobian_entries) != MatrixWatch::Change::none) {
            aij_jacobian_ = as_aij(matrix.jacobian_entries);
        }
        Mat jacobian = aij_jacobian_;
        core_.take_matrices(matrix, jacobian);
        std::vector<Border::Unknown> bordered = sort_out(jacobian);
        std::array<PetscReal, 2> counts{static_cast<PetscReal>(bordered.size()),
                                        static_cast<PetscReal>(folded_.size())};
        model_.team().reduce(counts);
        folding_ = counts[1] > 0;
        plain_ = counts[0] + counts[1] == 0;

        NewtonMatrix inner = matrix;
        if (!plain_) inner.primal_diagonal = inner_diagonal(jacobian, bordered);
        core_.take_diagonals(inner);
        border_.prepare(matrix, std::move(bordered),
                        [this](BlockVector r, BlockVector x) { apply_inside_border(r, x); });
    }

    void apply(BlockVector residual, BlockVector correction) override {
        apply_inside_border(residual, correction);
        border_.add_to(residual, correction);
    }

    void measure(const NewtonMatrix& matrix, const Measures& measures) override {
        Preconditioner::measure(matrix, measures);
        check(VecScale(measures.weight.dual, core_.weight_factor()));
        core_.measure(matrix, measures);
        border_.measure(matrix, core_.weight_factor(), measures);
    }

    Formulation* shortcut() override {
        if (!plain_ || !core_.exact()) return nullptr;
        if (!condensed_) condensed_.emplace(core_, matrix_);
        return &*condensed_;
    }

    bool strengthen() override { return core_.strengthen(); }
    [[nodiscard]] std::string description() const override { return "multigrid"; }

private:
    /// Lists the border's unknowns, and sets folded_.
    std::vector<Border::Unknown> sort_out(Mat jacobian) {
        constexpr PetscInt few = 8;
        const Reading primal(matrix_.primal_diagonal), dual(matrix_.dual_diagonal);
        const Reading lower(model_.row_lower()), upper(model_.row_upper());
        std::vector<Border::Unknown> bordered;
        for (const PetscInt i : core_.equation().dense_controls()) {
            if (primal[i] != pinned) bordered.push_back({false, i});
        }
        folded_.clear();
        const PetscInt others = model_.traits().rows - core_.equation().all_nodes();
        if (others == 0) return bordered;

        const LocalRows rows(jacobian);
        const std::span<const StateNode> nodes = core_.equation().nodes();
        auto next = nodes.begin();
        for (PetscInt j = 0; j < rows.rows(); ++j) {
            if (next != nodes.end() && next->row == j) {
                ++next;
            } else if (dual[j] != pinned) {
                PetscInt entries = 0;
                for_row(rows, j, [&](PetscInt, PetscReal) { ++entries; });
                if (others <= few || lower[j] == upper[j] || entries > most_stencil_entries) {
                    bordered.push_back({true, j});
                } else {
                    folded_.push_back(j);
                }
            }
        }
        return bordered;
    }

    /// The primal diagonal with the folded rows added, and the border's variables pinned.
    Vec inner_diagonal(Mat jacobian, const std::vector<Border::Unknown>& bordered) {
        if (!diagonal_) diagonal_ = model_.new_variables();
        check(VecCopy(matrix_.primal_diagonal, diagonal_));
        const LocalRows rows(jacobian);
        std::vector<PetscReal> ghosts(rows.ghost_columns().size());
        {
            const Reading delta(matrix_.dual_diagonal);
            const Writing own(diagonal_);
            for (const PetscInt j : folded_) {
                for_row(rows, j, [&](std::size_t i, PetscReal value) {
                    (i < own.size() ? own[i] : ghosts[i - own.size()]) += value * value / delta[j];
                });
            }
            for (const auto& [is_row, index] : bordered) {
                if (!is_row) own[index] = pinned;
            }
        }
        if (folding_) Halo(rows, diagonal_).give_back(ghosts, diagonal_, MPI_SUM);
        return diagonal_;
    }

    void apply_core(BlockVector residual, BlockVector correction) {
        b_.resize(core_.equation().nodes().size());
        x_.resize(b_.size());
        core_.condense(residual, b_);
        core_.multigrid().apply(b_.data(), x_.data());
        core_.expand(x_, residual, correction);
        clear_pinned(matrix_, {correction.primal});
    }

    void apply_inside_border(BlockVector residual, BlockVector correction) {
        if (!folding_) return apply_core(residual, correction);
        if (!work_) work_.emplace(model_);
        const Reading g(residual.dual), delta(matrix_.dual_diagonal);
        {
            const Writing force(work_->dual);
            std::ranges::fill(force, 0);
            for (const PetscInt j : folded_) force[j] = g[j] / delta[j];
        }
        Mat jacobian = aij_jacobian_;
        check(MatMultTransposeAdd(jacobian, work_->dual, residual.primal, work_->primal));
        apply_core({work_->primal, residual.dual}, correction);
        check(MatMult(jacobian, correction.primal, work_->dual));
        const Reading change(work_->dual);
        const Writing p(correction.dual);
        for (const PetscInt j : folded_) p[j] = (change[j] - g[j]) / delta[j];
    }

    Model& model_;
    NewtonMatrix matrix_;
    MatrixWatch watch_;
    Owned<Mat> aij_jacobian_;
    ControlMultigrid core_;
    Border border_;
    std::vector<PetscInt> folded_;
    bool folding_ = false;  ///< on any rank
    bool plain_ = true;     ///< neither a border nor folded rows
    Owned<Vec> diagonal_;
    std::vector<Pair> b_, x_;
    std::optional<OwnedBlocks> work_;
    std::optional<CondensedSystem> condensed_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_control_preconditioner(const SystemContext& context) {
    return std::make_unique<ControlPreconditioner>(context);
}

}  // namespace talweg::internal
