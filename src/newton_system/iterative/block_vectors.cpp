#include "newton_system/iterative/block_vectors.hpp"

#include <algorithm>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

void add_diagonal_product(PetscReal sign, Vec diagonal, Vec in, Vec out) {
    const Reading d(diagonal), x(in);
    const Writing y(out);
    for (std::size_t i = 0; i < y.size(); ++i)
        y[i] = d[i] == pinned ? 0 : y[i] + sign * d[i] * x[i];
}

void clear_where_pinned(Vec diagonal, Vec v) {
    const Reading d(diagonal);
    const Writing entries(v);
    for (std::size_t i = 0; i < entries.size(); ++i) {
        if (d[i] == pinned) entries[i] = 0;
    }
}

/// `jacobian_terms` adds to the primal part, and sets the dual one.
template <class Terms>
void multiply_with(const NewtonMatrix& matrix, BlockVector in, BlockVector out,
                   Terms jacobian_terms) {
    check(matrix.hessian ? MatMult(matrix.hessian, in.primal, out.primal) : VecSet(out.primal, 0));
    jacobian_terms();
    add_diagonal_product(1, matrix.primal_diagonal, in.primal, out.primal);
    add_diagonal_product(-1, matrix.dual_diagonal, in.dual, out.dual);
}

}  // namespace

Owned<Vec> new_joined(BlockVector layout) {
    const PetscInt rows = layout.dual ? local_size(layout.dual) : 0;
    return new_vector(comm_of(layout.primal), local_size(layout.primal) + rows);
}

void join(BlockVector parts, Vec joined) {
    const Writing all(joined);
    const auto rows = std::ranges::copy(Reading(parts.primal), all.begin()).out;
    std::ranges::copy(Reading(parts.dual), rows);
}

void split(Vec joined, BlockVector parts) {
    const Reading all(joined);
    const Writing primal(parts.primal), dual(parts.dual);
    std::ranges::copy(all.first(primal.size()), primal.begin());
    std::ranges::copy(all.last(dual.size()), dual.begin());
}

void multiply(const NewtonMatrix& matrix, BlockVector in, BlockVector out) {
    multiply_with(matrix, in, out, [&] {
        if (!matrix.jacobian) return;
        check(MatMultTransposeAdd(matrix.jacobian, in.dual, out.primal, out.primal));
        check(MatMult(matrix.jacobian, in.primal, out.dual));
    });
}

void multiply(const NewtonMatrix& matrix, const FollowedMatrix& jacobian, BlockVector in,
              BlockVector out) {
    multiply_with(matrix, in, out,
                  [&] { jacobian.multiply_both_ways(in.primal, out.dual, in.dual, out.primal); });
}

void clear_pinned(const NewtonMatrix& matrix, BlockVector v) {
    clear_where_pinned(matrix.primal_diagonal, v.primal);
    clear_where_pinned(matrix.dual_diagonal, v.dual);
}

}  // namespace talweg::internal
