#include "newton_system/iterative/probing.hpp"

#include <algorithm>
#include <random>

#include "petsc/vectors.hpp"

namespace talweg::internal {

void estimate_row_norms(const LinearMap& map, Vec probe, Vec norms) {
    constexpr int probes = 8;
    std::mt19937 random(first_index(probe));
    const Owned<Vec> product = filled_like(norms);
    check(VecSet(norms, 0));
    for (int k = 0; k < probes; ++k) {
        for (PetscReal& sign : Writing(probe)) sign = random() % 2 == 0 ? 1 : -1;
        map(probe, product);
        check(VecPointwiseMult(product, product, product));
        check(VecAXPY(norms, 1.0 / probes, product));
    }
    check(VecSqrtAbs(norms));
}

void estimate_hessian_diagonal(const NewtonMatrix& matrix, Vec diagonal) {
    Mat hessian = matrix.hessian_entries ? matrix.hessian_entries : matrix.hessian;
    if (!hessian) return check(VecSet(diagonal, 0));
    if (get_diagonal(hessian, diagonal)) {
        check(VecAbs(diagonal));
    } else {
        estimate_row_norms([&](Vec in, Vec out) { check(MatMult(hessian, in, out)); },
                           filled_like(diagonal), diagonal);
    }
}

void add_primal_diagonal(const NewtonMatrix& matrix, Vec diagonal) {
    check(VecAXPY(diagonal, 1, matrix.primal_diagonal));
    raise_to_negligible(matrix, diagonal);
}

void raise_to_negligible(const NewtonMatrix& matrix, Vec diagonal) {
    const Reading scale(matrix.scaling->variables);
    const Writing entry(diagonal);
    for (std::size_t i = 0; i < entry.size(); ++i)
        entry[i] = std::max(entry[i], negligible_curvature(scale[i], *matrix.scaling));
}

}  // namespace talweg::internal
