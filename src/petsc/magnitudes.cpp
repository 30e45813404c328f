#include "petsc/magnitudes.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

void probe_magnitudes(const LinearMap& map, Vec v, Vec out, int probes, int first) {
    const Owned<Vec> product = filled_like(out), signs = filled_like(v);
    check(VecSet(out, 0));
    for (int probe = first; probe < first + probes; ++probe) {
        // Between 1/2 and 1 in size, so that equal terms do not cancel.
        fill_irregularly(signs, probe);
        for (PetscReal& entry : Writing(signs)) entry -= entry < 0.5 ? 1 : 0;
        check(VecPointwiseMult(signs, signs, v));
        map(signs, product);
        keep_largest(product, out);
    }
}

void FollowedMatrix::follow(Mat matrix, Vec column_layout) {
    const MatrixWatch::Change change = watch_.look(matrix);
    if (change == MatrixWatch::Change::none) return;
    aij_ = as_aij(matrix);
    // A conversion may drop zeros, so its pattern cannot be trusted to stay.
    if (change == MatrixWatch::Change::pattern || !is_aij(matrix)) {
        halo_ = Halo(LocalRows(aij_), column_layout);
    }
}

void FollowedMatrix::multiply_both_ways(Vec x, Vec out, Vec y, Vec transposed_sum) const {
    const LocalRows rows(aij_);
    const std::vector<PetscReal> ghosts = halo_.fetch(x);
    std::vector<PetscReal> ghost_sums(ghosts.size());
    {
        const Reading own(x), factor(y);
        const Writing product(out), own_sums(transposed_sum);
        const auto pass = [](const LocalRows::Block& block, PetscInt i, const PetscReal* values,
                             PetscReal weight, PetscReal* sums) {
            PetscReal sum = 0;
            for (PetscInt k = block.starts[i]; k < block.starts[i + 1]; ++k) {
                const PetscReal entry = block.values[k];
                sum += entry * values[block.columns[k]];
                sums[block.columns[k]] += entry * weight;
            }
            return sum;
        };
        for (PetscInt i = 0; i < rows.rows(); ++i) {
            product[i] = pass(rows.own(), i, own.data(), factor[i], own_sums.data());
            if (rows.ghost().starts)
                product[i] += pass(rows.ghost(), i, ghosts.data(), factor[i], ghost_sums.data());
        }
    }
    halo_.give_back(ghost_sums, transposed_sum, MPI_SUM);
}

void Magnitudes::multiply(Mat matrix, Vec v, Vec out) {
    if (!matrix) return check(VecSet(out, 0));
    if (!has_entries(matrix)) {
        return probe_magnitudes([&](Vec in, Vec to) { check(MatMult(matrix, in, to)); }, v, out);
    }
    follow(matrix, v);
    const LocalRows rows(aij_);
    const std::vector<PetscReal> ghosts = halo_.fetch(v);
    const Reading own(v);
    const Writing sums(out);
    const auto sum_of = [](const LocalRows::Block& block, PetscInt i, auto factors) {
        PetscReal sum = 0;
        for (PetscInt k = block.starts[i]; k < block.starts[i + 1]; ++k) {
            sum += std::abs(block.values[k] * factors[block.columns[k]]);
        }
        return sum;
    };
    for (PetscInt i = 0; i < rows.rows(); ++i) {
        sums[i] = sum_of(rows.own(), i, own.data());
        if (rows.ghost().starts) sums[i] += sum_of(rows.ghost(), i, ghosts.data());
    }
}

void Magnitudes::multiply_transposed(Mat matrix, Vec v, Vec out) {
    check(VecSet(out, 0));
    if (!matrix || !v) return;
    if (!has_entries(matrix)) {
        return probe_magnitudes([&](Vec in, Vec to) { check(MatMultTranspose(matrix, in, to)); }, v,
                                out);
    }
    follow(matrix, out);
    const LocalRows rows(aij_);
    std::vector<PetscReal> ghosts(rows.ghost_columns().size());
    {
        const Reading factor(v);
        const Writing own(out);
        const auto spread = [&](const LocalRows::Block& block, std::span<PetscReal> sums) {
            for (PetscInt i = 0; block.starts && i < rows.rows(); ++i) {
                for (PetscInt k = block.starts[i]; k < block.starts[i + 1]; ++k) {
                    sums[block.columns[k]] += std::abs(factor[i] * block.values[k]);
                }
            }
        };
        spread(rows.own(), own);
        spread(rows.ghost(), ghosts);
    }
    halo_.give_back(ghosts, out, MPI_SUM);
}

}  // namespace talweg::internal
