#pragma once

#include "line_search/sample.hpp"

namespace talweg::internal {

/// Bertsekas's two-metric projection. A direction -H g, projected on a box, may go uphill. So the
/// variables that a plain gradient step would take to a bound are held: they take that step, and H
/// acts on the others only. Without bounds every variable is free.
class FreeVariables {
public:
    explicit FreeVariables(Model& model);

    /// The plain step is -reach w_i g_i, with the weights w of the inner product.
    void find(const Sample& sample, PetscReal reach) { find(sample, reach, weights_); }
    /// Null weights are ones.
    void find(const Sample& sample, PetscReal reach, Vec weights);

    /// The gradient at the sample of `find`, with zeros for the held variables.
    [[nodiscard]] Vec gradient() const { return gradient_; }
    /// M^-1 times that. It is computed once, at the first call.
    [[nodiscard]] Vec riesz_gradient();
    /// Ones for the free variables and zeros for the held ones; null without bounds.
    [[nodiscard]] Vec mask() const { return mask_; }
    /// About the diagonal of M^-1; null without bounds or without an inner product.
    [[nodiscard]] Vec weights() const { return weights_; }

    /// Replaces the held entries of a direction by `scale` times their plain step.
    void complete(Vec direction, PetscReal scale = 1) const;

private:
    Model& model_;
    Owned<Vec> mask_, held_step_, masked_gradient_, masked_riesz_, weights_;
    Vec gradient_ = nullptr;
    Vec riesz_gradient_ = nullptr;
};

/// Entries 1, -1, 1, ... A local operator times these has about the size of its diagonal.
void fill_with_alternating_signs(Vec v);

}  // namespace talweg::internal
