#include "tao/scaled_matrix.hpp"

#include "petsc/blocks.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"

namespace talweg::tao {

using namespace internal;

ScaledMatrix::ScaledMatrix(Mat given, Vec weights, Vec diagonal)
    : given_(given), weights_(weights), diagonal_(diagonal) {
    if (has_entries(given)) {
        copy_.emplace(given);
        return;
    }
    const auto multiply = [this](Vec in, Vec out) {
        check(MatMult(given_, in, out));
        scale(out);
        add_diagonal_product(in, out);
    };
    const auto multiply_transposed = [this](Vec in, Vec out) {
        const Owned<Vec> scaled = copy_of(in);
        scale(scaled);
        check(MatMultTranspose(given_, scaled, out));
        add_diagonal_product(in, out);
    };
    shell_ = shell_like(given, multiply, multiply_transposed);
}

void ScaledMatrix::update(PetscReal factor) {
    factor_ = factor;
    if (!copy_) return;
    // The pattern gets its diagonal first, so that it stays from one update to the next.
    copy_->take(diagonal_ ? with_stored_diagonal(as_aij(given_)) : given_);
    if (weights_) check(MatDiagonalScale(*copy_, weights_, nullptr));
    check(MatScale(*copy_, factor));
    if (diagonal_) check(MatDiagonalSet(*copy_, diagonal_, ADD_VALUES));
}

void ScaledMatrix::scale(Vec v) const {
    if (weights_) check(VecPointwiseMult(v, weights_, v));
    check(VecScale(v, factor_));
}

void ScaledMatrix::add_diagonal_product(Vec in, Vec out) const {
    const Reading d(diagonal_), v(in);
    const Writing sum(out);
    for (std::size_t i = 0; i < d.size(); ++i) sum[i] += d[i] * v[i];
}

}  // namespace talweg::tao
