#include "newton_system/control/condensed_system.hpp"

#include "newton_system/iterative/block_vectors.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

CondensedSystem::CondensedSystem(ControlMultigrid& core, const NewtonMatrix& matrix)
    : core_(core),
      matrix_(matrix),
      rhs_(new_vector(comm_of(matrix.primal_diagonal), 2 * core.equation().nodes().size())),
      solution_(filled_like(rhs_)) {}

void CondensedSystem::weigh(std::span<Pair> residual) const {
    const std::span<const Diagonal<Pair>> blocks = core_.multigrid().diagonal();
    const ResidualUnits units = core_.residual_units();
    for (std::size_t node = 0; node < residual.size(); ++node)
        residual[node] /= units(blocks[node]);
}

PetscReal CondensedSystem::pose(BlockVector rhs) {
    const Writing entries(rhs_);
    const std::span<Pair> b = as_nodes<Pair>(entries);
    core_.condense(rhs, b);
    weigh(b);
    return 1;
}

void CondensedSystem::guess(BlockVector guess) {
    const Reading primal(guess.primal), dual(guess.dual);
    const Writing entries(solution_);
    std::ranges::transform(core_.equation().nodes(), as_nodes<Pair>(entries).begin(),
                           [&](StateNode node) {
                               return Pair{primal[node.state], dual[node.row]};
                           });
}

void CondensedSystem::multiply(Vec in, Vec out) {
    const Reading x(in);
    const Writing y(out);
    core_.multiply(as_nodes<const Pair>(x), as_nodes<Pair>(y));
    weigh(as_nodes<Pair>(y));
}

void CondensedSystem::precondition(Vec in, Vec out) {
    const Reading weighted(in);
    const Writing x(out);
    const std::span<const Pair> r = as_nodes<const Pair>(weighted);
    const std::span<const Diagonal<Pair>> blocks = core_.multigrid().diagonal();
    core_.multigrid().apply([r, blocks, units = core_.residual_units()](
                                std::size_t i) { return r[i] * units(blocks[i]); },
                            as_nodes<Pair>(x).data());
}

void CondensedSystem::absorb() {
    if (!core_.holds_states()) return;
    const Reading weighted(rhs_);
    const Writing entries(solution_);
    const std::span<const Pair> b = as_nodes<const Pair>(weighted);
    const std::span<Pair> x = as_nodes<Pair>(entries);
    const std::span<const Diagonal<Pair>> blocks = core_.multigrid().diagonal();
    const std::span<Pair> product = core_.multigrid().scratch();
    core_.multiply(x, product);
    for (std::size_t node = 0; node < x.size(); ++node) {
        if (!core_.holds(blocks[node])) continue;
        const Pair residual = b[node] * core_.residual_units()(blocks[node]) - product[node];
        x[node][of_state] += residual[of_state] / blocks[node].shift.d;
    }
}

void CondensedSystem::answer(BlockVector rhs, BlockVector solution) {
    core_.expand(as_nodes<const Pair>(Reading(solution_)), rhs, solution);
    clear_pinned(matrix_, {solution.primal});
}

}  // namespace talweg::internal
