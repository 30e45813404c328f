#pragma once

#include "newton_system/control/pde_blocks.hpp"
#include "newton_system/newton_system.hpp"

namespace talweg::internal {

/// The Hessian's block for the states or for the controls, and a diagonal to stand for it.
class LumpedBlock {
public:
    /// `diagonal` is that of the whole Hessian, or about that.
    void take(Mat hessian, Vec diagonal, bool is_diagonal, const Part& part, bool make_positive);

    /// Row sums, which act on a smooth function as a mass matrix does. With derivatives those
    /// vanish, and this is the diagonal.
    [[nodiscard]] Vec lumped() const { return lumped_; }
    /// The block itself; null where it is diagonal.
    [[nodiscard]] Mat matrix() const { return matrix_; }
    [[nodiscard]] bool has_derivatives() const { return has_derivatives_; }

    /// The share of lumped() that a smooth function feels: near 1 without derivatives.
    [[nodiscard]] PetscReal felt_share() const { return felt_share_; }
    void find_felt_share(Vec smooth);

private:
    Owned<Mat> matrix_;
    Owned<Vec> lumped_;
    bool has_derivatives_ = false;
    PetscReal felt_share_ = 1;
};

/// What a preconditioner keeps of the Hessian.
struct LumpedHessian {
    /// False if nothing has changed.
    bool read(const NewtonMatrix& matrix, const PdeBlocks& equation, Team& team);

    LumpedBlock states, controls;
    Owned<Mat> mixed;  ///< rows of the states, columns of the controls; null for zero
    bool is_diagonal = false;
    MatrixWatch watch;
};

}  // namespace talweg::internal
