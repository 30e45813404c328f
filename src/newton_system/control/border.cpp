#include "newton_system/control/border.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Keeps S regular where rows repeat each other.
constexpr PetscReal regularization = 1e-10;

PetscReal local_dot(Vec u, Vec v) {
    const Reading a(u), b(v);
    return std::transform_reduce(a.begin(), a.end(), b.begin(), PetscReal{0});
}

}  // namespace

void Border::add_unit(std::size_t j, BlockVector v) const {
    const Writing primal(v.primal), dual(v.dual);
    if (j < first_ || j - first_ >= own_.size()) return;
    const auto [is_row, index] = own_[j - first_];
    (is_row ? dual : primal)[index] += 1;
}

std::vector<PetscReal> Border::shares(BlockVector v, std::size_t count) const {
    std::vector<PetscReal> products(count);
    for (std::size_t j = 0; j < count; ++j) {
        products[j] =
            local_dot(responses_[j].primal, v.primal) + local_dot(responses_[j].dual, v.dual);
    }
    return products;
}

void Border::prepare(const NewtonMatrix& matrix, std::vector<Unknown> own, const Inner& inner) {
    own_ = std::move(own);
    const auto count = static_cast<PetscInt>(own_.size());
    const auto size = static_cast<std::size_t>(model_.team().sum(count));
    if (size > most_unknowns) {
        throw Unsuitable(
            format("there are %zu dense rows, dense columns and equalities beside the "
                   "PDE, and it takes %" PetscInt_FMT " at most",
                   size, most_unknowns));
    }
    while (responses_.size() > size) responses_.pop_back();
    while (responses_.size() < size) responses_.emplace_back(model_);
    if (size == 0) return;
    PetscInt end = 0;
    check_mpi(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, model_.team().comm()));
    first_ = end - count;

    std::vector<PetscReal> schur(size * size);
    const OwnedBlocks column(model_);
    for (std::size_t j = 0; j < size; ++j) {
        const OwnedBlocks& response = responses_[j];
        for (Vec part : {response.primal, response.dual}) check(VecSet(part, 0));
        add_unit(j, response);
        multiply(matrix, response, column);
        inner(column, response);
        for (Vec part : {response.primal, response.dual}) check(VecScale(part, -1));
        add_unit(j, response);
        const std::vector<PetscReal> products = shares(column, j + 1);
        for (std::size_t i = 0; i <= j; ++i)
            schur[i * size + j] = schur[j * size + i] = products[i];
    }
    model_.team().reduce(schur);
    schur_diagonal_.resize(size);
    for (std::size_t j = 0; j < size; ++j) {
        PetscReal& entry = schur[j * size + j];
        schur_diagonal_[j] = entry = entry == 0 ? 1 : entry * (1 + regularization);
    }
    if (!schur_.factorize(std::move(schur), size)) {
        throw Unsuitable("the rows and columns beside the PDE make a singular matrix");
    }
}

void Border::add_to(BlockVector residual, BlockVector correction) const {
    if (responses_.empty()) return;
    std::vector<PetscReal> amounts = shares(residual, responses_.size());
    model_.team().reduce(amounts);
    schur_.solve(amounts);
    for (std::size_t j = 0; j < amounts.size(); ++j) {
        check(VecAXPY(correction.primal, amounts[j], responses_[j].primal));
        check(VecAXPY(correction.dual, amounts[j], responses_[j].dual));
    }
}

void Border::measure(const NewtonMatrix& matrix, PetscReal factor, const Measures& measures) const {
    for (const bool rows : {false, true}) {
        const auto part = rows ? &BlockVector::dual : &BlockVector::primal;
        const Reading barrier(rows ? matrix.dual_diagonal : matrix.primal_diagonal);
        const Writing weight(measures.weight.*part), natural(measures.natural.*part);
        for (std::size_t k = 0; k < own_.size(); ++k) {
            const auto [is_row, i] = own_[k];
            if (is_row != rows) continue;
            const PetscReal total = std::abs(schur_diagonal_[first_ + k]);
            natural[i] = std::max(total - barrier[i], regularization * total);
            weight[i] = factor / std::sqrt(natural[i]);
        }
    }
}

}  // namespace talweg::internal
