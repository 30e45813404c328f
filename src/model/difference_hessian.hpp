#pragma once

#include <talweg/owned.hpp>

namespace talweg::internal {

class Model;

/// The objective's Hessian as a shell: H v = (g(x + h v) - g(x)) / h.
class DifferenceHessian {
public:
    explicit DifferenceHessian(Model& model);

    [[nodiscard]] bool move_to(Vec x, PetscReal weight);
    [[nodiscard]] Mat matrix() const { return shell_; }

private:
    void multiply(Vec v, Vec product);

    Model& model_;
    Owned<Vec> x_, gradient_, shifted_;
    PetscReal x_norm_ = 0;
    PetscReal weight_ = 1;
    Owned<Mat> shell_;
};

}  // namespace talweg::internal
