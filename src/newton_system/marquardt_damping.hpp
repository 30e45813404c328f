#pragma once

#include "model/archive.hpp"
#include "model/scaling.hpp"

namespace talweg::internal {

/// Levenberg and Marquardt's addition to the diagonal of Gauss-Newton's matrix, in the units of the
/// scaled problem. It stands for the curvature that this matrix has missed along the latest step.
class MarquardtDamping {
public:
    [[nodiscard]] PetscReal shift() const { return shift_; }

    /// After the move s, which is this `share` of the step that the matrix asked for. `curvature`
    /// is s times the change in the Lagrangian's gradient.
    void review(Mat gauss_newton, Vec s, PetscReal share, PetscReal curvature,
                const Scaling& scaling);
    void archive(Archive& archive) { archive.number("marquardt_shift", shift_, 0); }

private:
    PetscReal shift_ = 0;
};

}  // namespace talweg::internal
