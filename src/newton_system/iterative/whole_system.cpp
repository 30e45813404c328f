#include "newton_system/iterative/whole_system.hpp"

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

void scale(std::span<const PetscReal> from, std::span<const PetscReal> weights, bool inverse,
           std::span<PetscReal> to) {
    for (std::size_t i = 0; i < to.size(); ++i) {
        to[i] = weights[i] == 0 ? 0 : inverse ? from[i] / weights[i] : from[i] * weights[i];
    }
}

}  // namespace

WholeSystem::WholeSystem(const Model& model, const NewtonMatrix& matrix,
                         Preconditioner& preconditioner)
    : matrix_(matrix),
      preconditioner_(preconditioner),
      in_(model),
      out_(model),
      weights_(new_joined(in_)),
      absorption_(filled_like(weights_)),
      rhs_(filled_like(weights_)),
      solution_(filled_like(weights_)) {}

void WholeSystem::reweigh() {
    if (matrix_.jacobian && has_entries(matrix_.jacobian)) {
        (jacobian_ ? *jacobian_ : jacobian_.emplace()).follow(matrix_.jacobian, in_.primal);
    }
    preconditioner_.measure(matrix_, {.weight = in_, .natural = out_});
    const Writing weights(weights_), absorption(absorption_);
    std::size_t k = 0;
    const auto fill = [&](Vec plain_weights, Vec naturals, Vec diagonal, PetscReal sign) {
        const Reading plain(plain_weights), natural(naturals), barrier(diagonal);
        for (std::size_t i = 0; i < plain.size(); ++i, ++k) {
            weights[k] = absorption[k] = 0;
            if (barrier[i] == pinned) continue;
            const PetscReal total = natural[i] + barrier[i];
            weights[k] = plain[i] * natural[i] / total;
            if (barrier[i] > dominance * natural[i]) {
                absorption[k] = sign / (barrier[i] * weights[k] * weights[k]);
            }
        }
    };
    fill(in_.primal, out_.primal, matrix_.primal_diagonal, 1);
    fill(in_.dual, out_.dual, matrix_.dual_diagonal, -1);
}

void WholeSystem::scale_and_join(BlockVector parts, By by, Vec joined) const {
    const Reading weights(weights_), primal(parts.primal), dual(parts.dual);
    const Writing all(joined);
    scale(primal, weights, by == By::inverse_weights, all.first(primal.size()));
    scale(dual, weights.last(dual.size()), by == By::inverse_weights, all.last(dual.size()));
}

void WholeSystem::scale_and_split(Vec joined, By by, BlockVector parts) const {
    const Reading weights(weights_), all(joined);
    const Writing primal(parts.primal), dual(parts.dual);
    scale(all, weights, by == By::inverse_weights, primal);
    scale(all.last(dual.size()), weights.last(dual.size()), by == By::inverse_weights, dual);
}

PetscReal WholeSystem::pose(BlockVector rhs) {
    scale_and_join(rhs, By::weights, rhs_);
    return 1;
}

void WholeSystem::guess(BlockVector guess) {
    scale_and_join(guess, By::inverse_weights, solution_);
}

void WholeSystem::multiply(Vec in, Vec out) {
    scale_and_split(in, By::weights, in_);
    jacobian_ ? internal::multiply(matrix_, *jacobian_, in_, out_)
              : internal::multiply(matrix_, in_, out_);
    scale_and_join(out_, By::weights, out);
}

void WholeSystem::precondition(Vec in, Vec out) {
    scale_and_split(in, By::inverse_weights, in_);
    preconditioner_.apply(in_, out_);
    scale_and_join(out_, By::inverse_weights, out);
}

void WholeSystem::absorb() {
    const Owned<Vec> change = filled_like(rhs_);
    multiply(solution_, change);
    check(VecAYPX(change, -1, rhs_));
    check(VecPointwiseMult(change, change, absorption_));
    check(VecAXPY(solution_, 1, change));
}

void WholeSystem::answer(BlockVector /*rhs*/, BlockVector solution) {
    scale_and_split(solution_, By::weights, solution);
}

}  // namespace talweg::internal
