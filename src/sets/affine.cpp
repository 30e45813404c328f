#include <algorithm>
#include <cmath>
#include <talweg/sets.hpp>

#include "model/validation.hpp"
#include "petsc/matrices.hpp"
#include "sets/conjugate_gradients.hpp"
#include "sets/shape.hpp"

namespace talweg {

using namespace internal;

namespace {

/// Px = x - A^T w, where A A^T w = Ax - b. That product is never formed: one dense column would
/// fill it.
class Affine {
public:
    Affine(Mat A, Vec b)
        : A_(A),
          b_(b),
          residual_(filled_like(flat(b))),
          w_(filled_like(flat(b))),
          weights_(filled_like(flat(b), 1)),
          normal_equations_(
              b,
              [this](Vec in, Vec out) {
                  check(MatMultTranspose(A_, in, move_));
                  check(MatMult(A_, move_, out));
              },
              [this](Vec in, Vec out) { check(VecPointwiseMult(out, weights_, in)); }) {
        check(MatCreateVecs(A, move_.out(), nullptr));
        move_ = flat(move_);
    }

    void project(Vec x) {
        require_layout("a row of the affine set's matrix", move_, x);
        if (watch_.look(A_) != MatrixWatch::Change::none && has_entries(A_)) weigh_rows();
        check(MatMult(A_, x, residual_));
        check(VecAXPY(residual_, -1, flat(b_)));
        // Redundant rows disagree by rounding errors, which the solve must not chase.
        const PetscReal noise = 8 * PETSC_MACHINE_EPSILON * std::sqrt(dot(x, x));
        if (!normal_equations_.solve(residual_, w_, noise)) {
            throw Error("the affine set's rows contradict each other, or are nearly dependent");
        }
        check(MatMultTranspose(A_, w_, move_));
        check(VecAXPY(x, -1, move_));
    }

private:
    /// The inverse diagonal of A A^T.
    void weigh_rows() {
        const Owned<Mat> entries = as_aij(A_);
        const Writing weight(weights_);
        std::ranges::fill(weight, 0);
        LocalRows(entries).for_each(
            [&](PetscInt i, PetscInt /*j*/, PetscReal value) { weight[i] += value * value; });
        for (PetscReal& entry : weight) entry = entry > 0 ? 1 / entry : 1;
    }

    Owned<Mat> A_;
    Owned<Vec> b_, residual_, w_, weights_, move_;
    MatrixWatch watch_;
    ConjugateGradients normal_equations_;
};

}  // namespace

ConvexSet sets::affine(Mat A, Vec b) {
    require_matrix("the affine set's matrix", A);
    if (!b) throw Error("the affine set's right-hand side is null");
    Owned<Vec> row, column;
    check(MatCreateVecs(A, row.out(), column.out()));
    Team team(comm_of(column));
    validate_like("the affine set's right-hand side", b, "a column of its matrix", column, team);
    return make_set<Affine>(on_flat(A, Nesting(row), Nesting(b)), b);
}

}  // namespace talweg
