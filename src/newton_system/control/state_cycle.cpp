#include "newton_system/control/state_cycle.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Sweeps need a diagonal, and diverge on a saddle point, whose diagonal has both signs. A row
/// that only fixes its state may have either.
void require_a_definite_diagonal(Mat aij, Vec diagonal, const PdeBlocks& equation) {
    Team team(comm_of(diagonal));
    const Reading own(diagonal);
    const auto zero = std::ranges::find(own, 0);
    std::array<PetscReal, 3> found{static_cast<PetscReal>(zero != own.end())};
    PetscReal &any_zero = found[0], &positive = found[1], &negative = found[2];
    if (aij) {
        LocalRows(aij).for_each([&](PetscInt i, PetscInt column, PetscReal value) {
            if (column != i && value != 0) (own[i] > 0 ? positive : negative) = 1;
        });
    }
    team.reduce({}, found);
    if (any_zero > 0) {
        const std::vector<PetscInt> rows = indices_of(equation.rows().index_set());
        throw Unsuitable(team.first_text(zero == own.end() ? ""
                                                           : format("row %" PetscInt_FMT
                                                                    " does not depend on its state",
                                                                    rows[zero - own.begin()])));
    }
    if (positive > 0 && negative > 0) throw Unsuitable("the PDE has a saddle point");
}

}  // namespace

/// A semilinear equation changes K on its diagonal only, which the shift can take.
template <class Block>
void StateCycle<Block>::take_matrices(const PdeBlocks& equation, PdeBlocks::Changes changes,
                                      const LumpedBlock& hessian, bool hessian_changed) {
    hessian_ = &hessian;
    if (changes.couplings || (curved && hessian_changed)) {
        const Owned<Mat> given = equation.stiffness();
        if (!has_entries(given)) throw Unsuitable("the PDE's Jacobian has no entries");
        const Owned<Mat> stiffness = as_aij(given);
        carry_over(as_object(given), stiffness);
        require_a_definite_diagonal(stiffness, equation.diagonal(), equation);
        multigrid_.set_stiffness(stiffness, curved ? as_aij(hessian.matrix()) : Owned<Mat>());
    } else if (changes.diagonal) {
        const Owned<Vec> diagonal = equation.diagonal();
        require_a_definite_diagonal(nullptr, diagonal, equation);
        const Reading now(diagonal);
        const std::vector<PetscReal> before = multigrid_.finest().stiffness_diagonal();
        const std::span<Block> blocks = multigrid_.diagonal();
        for (std::size_t i = 0; i < blocks.size(); ++i) blocks[i].shift.c = now[i] - before[i];
    }
}

template <class Block>
void StateCycle<Block>::smooth(Vec f, Vec p) {
    for (Block& block : multigrid_.diagonal()) block.shift = {.c = block.shift.c};
    multigrid_.hand_shift_down();
    solve(f, filled_like(f), workspace_like(f), p);
}

template <class Block>
void StateCycle<Block>::take_diagonals(const StateDiagonals& diagonals) {
    const Reading lumped(hessian_->lumped()), barrier(diagonals.barrier), e(diagonals.compliance);
    const PetscReal share = curved ? 0 : hessian_->felt_share();
    const PetscReal most = state_pinning_factor * diagonals.units.adjoint;
    const std::span<Block> blocks = multigrid_.diagonal();
    for (std::size_t node = 0; node < blocks.size(); ++node) {
        blocks[node].shift.d = std::min(share * lumped[node] + barrier[node], most);
        blocks[node].shift.e = e[node];
    }
    multigrid_.hand_shift_down();
}

template <class Block>
void StateCycle<Block>::solve(Vec f, Vec g, Vec y, Vec p) {
    const Reading force(f), load(g);
    solution_.resize(force.size());
    multigrid_.apply(
        [a = force.data(), b = load.data()](std::size_t i) {
            return Pair{a[i], b[i]};
        },
        solution_.data());
    count_state_solves(2);
    const Writing states(y), adjoints(p);
    for (std::size_t node = 0; node < solution_.size(); ++node) {
        states[node] = solution_[node][of_state];
        adjoints[node] = solution_[node][of_adjoint];
    }
}

template <class Block>
Owned<Vec> StateCycle<Block>::state_units() const {
    return filled_like(hessian_->lumped(), 1);
}

template <class Block>
Owned<Vec> StateCycle<Block>::row_sizes() const {
    Owned<Vec> sizes = workspace_like(hessian_->lumped());
    std::ranges::transform(multigrid_.finest().diagonal(), Writing(sizes).begin(),
                           [](const Block& block) { return std::abs(block.k); });
    return sizes;
}

template class StateCycle<PairBlock>;
template class StateCycle<CurvedBlock>;

}  // namespace talweg::internal
