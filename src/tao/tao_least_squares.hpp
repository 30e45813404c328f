#pragma once

#include <talweg/problem.hpp>

#include "tao/scaled_matrix.hpp"
#include "tao/tao_routines.hpp"

namespace talweg::tao {

/// The residual of TaoSetResidualRoutine, with its weights, and its Jacobian or else differences.
class TaoLeastSquares {
public:
    TaoLeastSquares(Tao tao, TaoRoutines& routines, Vec start);
    TaoLeastSquares(const TaoLeastSquares&) = delete;
    TaoLeastSquares& operator=(const TaoLeastSquares&) = delete;

    [[nodiscard]] LeastSquares description();
    /// J^T r. It leaves J where it was.
    void gradient(Vec x, Vec g);

private:
    void residual(Vec x, Vec r);
    void linearize(Vec x);
    void take_differences(Vec x);
    PetscReal residual_beside(Vec x, PetscInt column, PetscReal share, Vec r);

    Tao tao_;
    TaoRoutines& routines_;
    Owned<Vec> weights_;
    Owned<Mat> jacobian_, entries_;
    std::optional<ScaledMatrix> weighted_, weighted_entries_;
    Owned<Vec> point_, residual_;  ///< where J is, and r there
    Owned<Vec> sizes_;             ///< the least of each variable, for differences
    PetscReal misfit_ = 0;         ///< |r| at the latest differences
    bool central_ = false;
};

}  // namespace talweg::tao
