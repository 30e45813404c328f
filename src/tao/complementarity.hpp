#pragma once

#include <optional>
#include <talweg/problem.hpp>

#include "tao/scaled_matrix.hpp"
#include "tao/tao_routines.hpp"

namespace talweg::tao {

/// Find x within its bounds such that F(x) vanishes where x is free, is positive only at a lower
/// bound, and negative only at an upper one. Those are the zeros of Fischer and Burmeister's
/// function Phi(x), whose square is smooth and can be minimized.
class Complementarity {
public:
    Complementarity(Tao tao, TaoRoutines& routines, Vec start);
    Complementarity(const Complementarity&) = delete;
    Complementarity& operator=(const Complementarity&) = delete;

    /// It has no bounds: Phi holds them, and Newton's steps are far better where they may cross.
    [[nodiscard]] Problem problem();

private:
    void linearize(Vec x);
    [[nodiscard]] Hessian normal_matrix();
    /// Sets Phi and its two slopes, any of which may be null.
    void compose(Vec x, Vec phi, Vec by_x, Vec by_f);

    Tao tao_;
    TaoRoutines& routines_;
    Owned<Vec> by_x_, by_f_;  ///< Phi' = diag(by_x) + diag(by_f) F'
    std::optional<ScaledMatrix> jacobian_, entries_;
    Owned<Mat> normal_shell_;
    std::optional<internal::MatrixCopy> normal_entries_;
    PetscReal weight_ = 1;
};

}  // namespace talweg::tao
