#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "newton_system/control/border.hpp"
#include "newton_system/control/condensation.hpp"
#include "newton_system/control/condensed_system.hpp"
#include "newton_system/control/patch.hpp"
#include "petsc/halo.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A Condensation, extended to what it leaves out. Dense rows, dense columns and further
/// equalities make a Border. The other inequalities are folded into the primal diagonal: a row
/// c.x - delta p = g is eliminated as p = (c.x - g) / delta, and of c c^T / delta the diagonal
/// kept.
class ControlPreconditioner : public Preconditioner {
public:
    ControlPreconditioner(const SystemContext& context, StateSolving way)
        : context_(context),
          model_(context.model),
          way_(way),
          core_(context, way),
          border_(context.model) {}

    void prepare(const NewtonMatrix& matrix) override {
        matrix_ = matrix;
        core_.take_matrices(matrix);
        std::vector<Border::Unknown> bordered = sort_out();
        std::array<PetscReal, 2> counts{static_cast<PetscReal>(bordered.size()),
                                        static_cast<PetscReal>(folded_.size())};
        model_.team().reduce(counts);
        folding_ = counts[1] > 0;
        plain_ = counts[0] + counts[1] == 0;

        NewtonMatrix inner = matrix;
        if (!plain_) inner.primal_diagonal = inner_diagonal(bordered);
        // With a cheap control, the border's Schur complement is a difference of nearly equal
        // terms. They cancel only if G is lumped as e is.
        core_.take_diagonals(inner, counts[0] > 0 ? Masses::lumped : Masses::swept);
        border_.prepare(matrix, std::move(bordered),
                        [this](BlockVector r, BlockVector x) { apply_inside_border(r, x); });
        patch_.reset();
        if (was_slow_)
            patch_ = Patch::around(core_.held_states(matrix.primal_diagonal), matrix,
                                   core_.equation(), context_);
    }

    void apply(BlockVector residual, BlockVector correction) override {
        if (!patch_) return apply_everywhere(residual, correction);
        const OwnedBlocks& rest = rest_ ? *rest_ : rest_.emplace(model_);
        const OwnedBlocks& more = more_ ? *more_ : more_.emplace(model_);
        patch_->apply(residual, correction);
        multiply(matrix_, correction, rest);
        check(VecAYPX(rest.primal, -1, residual.primal));
        check(VecAYPX(rest.dual, -1, residual.dual));
        apply_everywhere(rest, more);
        check(VecAXPY(correction.primal, 1, more.primal));
        check(VecAXPY(correction.dual, 1, more.dual));
    }

    void measure(const NewtonMatrix& matrix, const Measures& measures) override {
        Preconditioner::measure(matrix, measures);
        check(VecScale(measures.weight.dual, core_.units().weight_factor));
        core_.measure(matrix, measures);
        border_.measure(matrix, core_.units().weight_factor, measures);
    }

    Formulation* shortcut() override {
        StateCycle<PairBlock>* cycle = core_.exact_cycle();
        if (!plain_ || !cycle || patch_) return nullptr;
        if (!condensed_) condensed_.emplace(core_, matrix_);
        condensed_->refresh(*cycle);
        return &*condensed_;
    }

    /// The set-up that follows makes use of the slow solve that led here.
    bool strengthen() override {
        core_.strengthen();
        return was_slow_ = true;
    }
    void note_slow_solve() override {
        // A patch would cost the shortcut, which is worth many iterations.
        was_slow_ |= !plain_ || !core_.exact_cycle();
        core_.note_slow_solve();
    }
    [[nodiscard]] LinearSolver kind() const override {
        return way_ == StateSolving::multigrid ? LinearSolver::multigrid : LinearSolver::krylov;
    }
    [[nodiscard]] std::string description() const override {
        return core_.description() + (patch_ ? ", with a patch around held states" : "");
    }

private:
    /// Lists the border's unknowns, and sets folded_.
    std::vector<Border::Unknown> sort_out() {
        constexpr PetscInt few = 8;
        const Reading primal(matrix_.primal_diagonal), dual(matrix_.dual_diagonal);
        const Reading lower(model_.row_lower()), upper(model_.row_upper());
        std::vector<Border::Unknown> bordered;
        for (const PetscInt i : core_.equation().dense_controls()) {
            if (primal[i] != pinned) bordered.push_back({false, i});
        }
        folded_.clear();
        const Part& pde = core_.equation().rows();
        const PetscInt others = model_.traits().rows - pde.global_size();
        if (others == 0) return bordered;

        aij_jacobian_ = matrix_.jacobian_entries ? as_aij(matrix_.jacobian_entries) : Owned<Mat>();
        std::optional<LocalRows> rows;
        if (aij_jacobian_) rows.emplace(aij_jacobian_);
        auto next = pde.indices().begin();
        for (PetscInt j = 0; j < std::ssize(dual); ++j) {
            if (next != pde.indices().end() && *next == j) {
                ++next;
            } else if (dual[j] != pinned) {
                PetscInt entries = 0;
                if (rows) rows->for_row(j, [&](PetscInt, PetscReal) { ++entries; });
                const bool sparse = rows && entries <= most_stencil_entries;
                if (others <= few || lower[j] == upper[j] || !sparse) {
                    bordered.push_back({true, j});
                } else {
                    folded_.push_back(j);
                }
            }
        }
        return bordered;
    }

    /// The primal diagonal with the folded rows added, and the border's variables pinned.
    Vec inner_diagonal(const std::vector<Border::Unknown>& bordered) {
        if (!diagonal_) diagonal_ = model_.new_variables();
        check(VecCopy(matrix_.primal_diagonal, diagonal_));
        if (folding_) add_folded_rows();
        const Writing own(diagonal_);
        for (const auto& [is_row, index] : bordered) {
            if (!is_row) own[index] = pinned;
        }
        return diagonal_;
    }

    void add_folded_rows() {
        const LocalRows rows(aij_jacobian_);
        std::vector<PetscReal> ghosts(rows.ghost_columns().size());
        {
            const Reading delta(matrix_.dual_diagonal);
            const Writing own(diagonal_);
            for (const PetscInt j : folded_) {
                rows.for_row(j, [&](std::size_t i, PetscReal value) {
                    (i < own.size() ? own[i] : ghosts[i - own.size()]) += value * value / delta[j];
                });
            }
        }
        Halo(rows, diagonal_).give_back(ghosts, diagonal_, MPI_SUM);
    }

    void apply_everywhere(BlockVector residual, BlockVector correction) {
        apply_inside_border(residual, correction);
        border_.add_to(residual, correction);
    }

    void apply_core(BlockVector residual, BlockVector correction) {
        core_.apply(residual, correction);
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

    SystemContext context_;
    Model& model_;
    NewtonMatrix matrix_;
    StateSolving way_;
    Owned<Mat> aij_jacobian_;
    Condensation core_;
    Border border_;
    std::unique_ptr<Patch> patch_;
    std::vector<PetscInt> folded_;
    bool folding_ = false;  ///< on any rank
    bool was_slow_ = false;
    bool plain_ = true;  ///< neither a border nor folded rows
    Owned<Vec> diagonal_;
    std::optional<OwnedBlocks> work_, rest_, more_;
    std::optional<CondensedSystem> condensed_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_control_preconditioner(const SystemContext& context,
                                                            StateSolving way) {
    return std::make_unique<ControlPreconditioner>(context, way);
}

}  // namespace talweg::internal
