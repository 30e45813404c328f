#include "newton_system/control/lumped_hessian.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "newton_system/iterative/probing.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

bool has_only_a_diagonal(Mat aij, Team& team) {
    bool coupled = false;
    LocalRows(aij).for_each([&](PetscInt i, PetscInt column, PetscReal value) {
        coupled |= column != i && value != 0;
    });
    return !team.any(coupled);
}

}  // namespace

void LumpedBlock::take(Mat hessian, Vec diagonal, bool is_diagonal, const Part& part,
                       bool make_positive) {
    lumped_ = part.of(diagonal);
    matrix_ = is_diagonal ? Owned<Mat>() : block_of(hessian, part, part);
    has_derivatives_ = false;
    felt_share_ = 1;
    if (!matrix_) return;

    const Owned<Vec> sums = workspace_like(lumped_);
    check(MatMult(matrix_, filled_like(lumped_, 1), sums));
    has_derivatives_ = holds_derivatives(matrix_, lumped_);
    // Derivatives, and elements of higher order, have row sums of zero or less.
    check(VecPointwiseMaxAbs(lumped_, lumped_, sums));
    if (!make_positive || !has_entries(matrix_)) return;
    for (PetscReal& sum : Writing(sums)) sum = std::max<PetscReal>(-2 * sum, 0);
    if (norm(sums, NORM_1) > PETSC_SMALL * norm(lumped_, NORM_1))
        matrix_ = plus_diagonal(matrix_, sums);
}

void LumpedBlock::find_felt_share(Vec smooth) {
    if (!matrix_) return;
    const Owned<Vec> product = workspace_like(smooth);
    check(MatMult(matrix_, smooth, product));
    const PetscReal felt = dot(smooth, product);
    check(VecPointwiseMult(product, lumped_, smooth));
    const PetscReal share = felt / dot(smooth, product);
    felt_share_ = share > 0 && share < 1 ? share : 1;
}

bool LumpedHessian::read(const NewtonMatrix& matrix, const PdeBlocks& equation, Team& team) {
    Mat hessian = matrix.hessian_entries ? matrix.hessian_entries : matrix.hessian;
    if (watch.look(hessian) == MatrixWatch::Change::none) return false;
    is_diagonal = !hessian || (has_entries(hessian) && has_only_a_diagonal(as_aij(hessian), team));
    const Owned<Vec> diagonal = workspace_like(matrix.primal_diagonal);
    if (hessian && is_diagonal) {
        check(MatGetDiagonal(as_aij(hessian), diagonal));
    } else {
        estimate_hessian_diagonal(matrix, diagonal);
    }
    states.take(hessian, diagonal, is_diagonal, equation.states(), false);
    controls.take(hessian, diagonal, is_diagonal, equation.controls(), true);
    mixed = is_diagonal ? Owned<Mat>() : block_of(hessian, equation.states(), equation.controls());
    return true;
}

}  // namespace talweg::internal
