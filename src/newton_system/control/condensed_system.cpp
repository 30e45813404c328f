#include "newton_system/control/condensed_system.hpp"

#include "newton_system/iterative/block_vectors.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Of the residuals of a node's two equations.
Pair units_of(const PairBlock& node, PetscReal adjoint_unit) {
    return Pair{adjoint_unit + std::abs(node.shift.d), std::abs(node.k)};
}

}  // namespace

CondensedSystem::CondensedSystem(Condensation& core, const NewtonMatrix& matrix)
    : core_(core), matrix_(matrix), by_nodes_(core.equation().states().new_vector()) {
    rhs_ = new_vector(comm_of(by_nodes_), 2 * static_cast<std::size_t>(local_size(by_nodes_)));
    solution_ = filled_like(rhs_);
}

void CondensedSystem::refresh(StateCycle<PairBlock>& cycle) {
    cycle_ = &cycle;
    holds_states_ =
        Team(comm_of(rhs_)).any(std::ranges::any_of(blocks(), [this](const PairBlock& node) {
            return holds(node);
        }));
}

void CondensedSystem::weigh(std::span<Pair> residual) const {
    const std::span<const PairBlock> nodes = blocks();
    const PetscReal unit = core_.units().adjoint;
    for (std::size_t i = 0; i < residual.size(); ++i) residual[i] /= units_of(nodes[i], unit);
}

PetscReal CondensedSystem::pose(BlockVector rhs) {
    core_.condense(rhs, by_nodes_);
    const Reading primal(rhs.primal), load(by_nodes_);
    const Writing entries(rhs_);
    const std::span<Pair> b = as_nodes<Pair>(entries);
    const std::span<const PetscInt> states = core_.equation().states().indices();
    for (std::size_t i = 0; i < b.size(); ++i) b[i] = Pair{primal[states[i]], load[i]};
    weigh(b);
    return 1;
}

void CondensedSystem::guess(BlockVector guess) {
    const Reading primal(guess.primal), dual(guess.dual);
    const Writing entries(solution_);
    std::ranges::transform(core_.equation().states().indices(), core_.equation().rows().indices(),
                           as_nodes<Pair>(entries).begin(), [&](PetscInt i, PetscInt j) {
                               return Pair{primal[i], dual[j]};
                           });
}

void CondensedSystem::multiply_unweighted(std::span<const Pair> x, std::span<Pair> y) const {
    cycle_->multigrid().finest().multiply(x.data(), y.data());
    for (const auto& [node, lent] : core_.loans())
        y[node][of_adjoint] += lent * x[node][of_adjoint];
}

void CondensedSystem::multiply(Vec in, Vec out) {
    const Reading x(in);
    const Writing y(out);
    multiply_unweighted(as_nodes<const Pair>(x), as_nodes<Pair>(y));
    weigh(as_nodes<Pair>(y));
}

void CondensedSystem::precondition(Vec in, Vec out) {
    const Reading weighted(in);
    const Writing x(out);
    cycle_->multigrid().apply(
        [r = as_nodes<const Pair>(weighted), nodes = blocks(),
         unit = core_.units().adjoint](std::size_t i) { return r[i] * units_of(nodes[i], unit); },
        as_nodes<Pair>(x).data());
    count_state_solves(2);
}

void CondensedSystem::absorb() {
    if (!holds_states_) return;
    const Reading weighted(rhs_);
    const Writing entries(solution_);
    const std::span<const Pair> b = as_nodes<const Pair>(weighted);
    const std::span<Pair> x = as_nodes<Pair>(entries);
    const std::span<const PairBlock> nodes = blocks();
    const std::span<Pair> product = cycle_->multigrid().scratch();
    multiply_unweighted(x, product);
    for (std::size_t i = 0; i < x.size(); ++i) {
        if (!holds(nodes[i])) continue;
        const Pair residual = b[i] * units_of(nodes[i], core_.units().adjoint) - product[i];
        x[i][of_state] += residual[of_state] / nodes[i].shift.d;
    }
}

void CondensedSystem::answer(BlockVector rhs, BlockVector solution) {
    {
        const Reading entries(solution_);
        const std::span<const Pair> x = as_nodes<const Pair>(entries);
        const std::span<const PetscInt> states = core_.equation().states().indices();
        const Writing primal(solution.primal), adjoints(by_nodes_);
        for (std::size_t i = 0; i < x.size(); ++i) {
            primal[states[i]] = x[i][of_state];
            adjoints[i] = x[i][of_adjoint];
        }
    }
    core_.expand(by_nodes_, rhs, solution);
    clear_pinned(matrix_, {solution.primal});
}

}  // namespace talweg::internal
