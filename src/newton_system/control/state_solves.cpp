#include <algorithm>
#include <cmath>

#include "newton_system/control/block_inverse.hpp"
#include "newton_system/control/state_block.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr int equilibrations = 3;

/// For any diagonal T, the substitution y = v + T p makes the matrix congruent to
///
///     [ W   F^T                       ]
///     [ F   T W T + K T + T K^T - e   ],     F = K + T W.
///
/// Without its last block that is triangular, and takes a solve with F and one with F^T.
///
/// T = 0 needs nothing but K, and drops e. Its counts do not depend on the mesh, but grow as the
/// control gets cheap or bounds hold states. T = sqrt(e / W) drops only K T + T K^T, which costs a
/// factor of 2 for a definite K (Pearson and Gondzio, 2017; Axelsson's PRESB), but needs a set-up.
class StateSolves : public StateBlock {
public:
    StateSolves(const SystemContext& context, bool users)
        : inverse_(context.model.team(),
                   users ? context.model.problem().state_solver : BlockSolver{},
                   context.options.prefix + "state_", "state_solver") {}

    void take_matrices(const PdeBlocks& equation, PdeBlocks::Changes changes,
                       const LumpedBlock& hessian, bool /*hessian_changed*/) override {
        hessian_ = &hessian;
        if (!changes.couplings && !changes.diagonal) return;
        stiffness_ = equation.stiffness();
        if (!inverse_.is_users() && !has_entries(stiffness_)) {
            throw Unsuitable("the PDE's Jacobian has no entries");
        }
        // A shifted copy is no nest, which a user's flags may count on.
        const bool shiftable = !inverse_.is_users() || (inverse_.is_own() && !is_nest(stiffness_));
        signs_ = shiftable ? equation.diagonal() : Owned<Vec>();
        outdated_ = true;
        equilibrate();
    }

    void smooth(Vec f, Vec p) override {
        set_up();
        inverse_.solve_transposed(f, p);
        count_state_solves(1);
    }

    void take_diagonals(const StateDiagonals& diagonals) override {
        barrier_ = copy_of(diagonals.barrier);
        ratio_ = filled_like(barrier_);
        if (signs_ && was_slow_) shift_ = filled_like(barrier_);
        {
            const ResidualUnits& units = diagonals.units;
            const PetscReal mean = std::pow(units.adjoint * units.weight_factor, 2);
            const Reading lumped(hessian_->lumped()), e(diagonals.compliance), sign(signs_);
            const Reading unit(state_units_);
            const Writing barrier(barrier_), shift(shift_), ratio(ratio_);
            for (std::size_t i = 0; i < barrier.size(); ++i) {
                const PetscReal square = unit[i] * unit[i];
                barrier[i] = std::min(barrier[i], state_pinning_factor * units.adjoint / square);
                if (shift.empty() || sign[i] == 0) continue;
                const PetscReal d =
                    hessian_->felt_share() * std::max<PetscReal>(lumped[i], 0) + barrier[i];
                // An unobserved state would get an infinite T.
                ratio[i] = std::copysign(std::sqrt(e[i] / std::max(d, mean / square)), sign[i]);
                shift[i] = ratio[i] * d;
            }
        }
        outdated_ |= shift_ != nullptr;
        set_up();
    }

    void solve(Vec f, Vec g, Vec y, Vec p) override {
        add_product(1, ratio_, f, g);
        inverse_.solve(g, y);
        if (hessian_->matrix()) {
            check(MatMult(hessian_->matrix(), y, g));
            check(VecAXPY(f, -1, g));
        } else {
            add_product(-1, hessian_->lumped(), y, f);
        }
        add_product(-1, barrier_, y, f);
        inverse_.solve_transposed(f, p);
        add_product(1, ratio_, p, y);
        count_state_solves(2);
    }

    [[nodiscard]] Owned<Vec> state_units() const override { return state_units_; }
    [[nodiscard]] Owned<Vec> row_sizes() const override { return row_sizes_; }
    void note_slow_solve() override { was_slow_ = true; }

    [[nodiscard]] std::string description() const override {
        return (shift_ ? "shifted state solves by " : "state solves by ") + inverse_.description();
    }

private:
    static void add_product(PetscReal sign, Vec diagonal, Vec in, Vec out) {
        const Reading d(diagonal), x(in);
        const Writing y(out);
        for (std::size_t i = 0; i < y.size(); ++i) y[i] += sign * d[i] * x[i];
    }

    void set_up() {
        if (!outdated_) return;
        inverse_.set_up(shift_ ? plus_diagonal(stiffness_, shift_) : stiffness_);
        outdated_ = false;
    }

    /// Sinkhorn's sweeps. They find that a pressure has other units than a velocity.
    void equilibrate() {
        Magnitudes terms;
        state_units_ = filled_like(hessian_->lumped(), 1);
        row_sizes_ = filled_like(state_units_);
        const auto invert = [](Vec sizes) {
            for (PetscReal& size : Writing(sizes)) size = size > 0 ? 1 / size : 1;
        };
        for (int sweep = 0; sweep < equilibrations; ++sweep) {
            terms.multiply(stiffness_, state_units_, row_sizes_);
            invert(row_sizes_);
            terms.multiply_transposed(stiffness_, row_sizes_, state_units_);
            invert(state_units_);
        }
        terms.multiply(stiffness_, state_units_, row_sizes_);
        for (PetscReal& size : Writing(row_sizes_)) size = size > 0 ? size / 2 : 1;
    }

    BlockInverse inverse_;
    const LumpedBlock* hessian_ = nullptr;
    Owned<Mat> stiffness_;
    Owned<Vec> signs_;  ///< the diagonal of K; null where no shift can be added
    Owned<Vec> state_units_, row_sizes_, barrier_;
    Owned<Vec> shift_;  ///< T W, or null
    Owned<Vec> ratio_;  ///< T
    bool outdated_ = true;
    bool was_slow_ = false;
};

}  // namespace

std::unique_ptr<StateBlock> make_state_solves(const SystemContext& context, bool users) {
    return std::make_unique<StateSolves>(context, users);
}

}  // namespace talweg::internal
