#include "tao/scaled_matrix.hpp"

#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"

namespace talweg::tao {

using namespace internal;

ScaledMatrix::ScaledMatrix(Mat given, Vec weights) : given_(given), weights_(weights) {
    if (has_entries(given)) {
        copy_.emplace(given);
        return;
    }
    const auto multiply = [this](Vec in, Vec out) {
        check(MatMult(given_, in, out));
        scale(out);
    };
    const auto multiply_transposed = [this](Vec in, Vec out) {
        const Owned<Vec> scaled = copy_of(in);
        scale(scaled);
        check(MatMultTranspose(given_, scaled, out));
    };
    shell_ = shell_like(given, multiply, multiply_transposed);
}

void ScaledMatrix::update(PetscReal factor) {
    factor_ = factor;
    if (!copy_) return;
    copy_->take(given_);
    if (weights_) check(MatDiagonalScale(*copy_, weights_, nullptr));
    check(MatScale(*copy_, factor));
}

void ScaledMatrix::scale(Vec v) const {
    if (weights_) check(VecPointwiseMult(v, weights_, v));
    check(VecScale(v, factor_));
}

}  // namespace talweg::tao
