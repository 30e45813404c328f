#pragma once

#include "model/model.hpp"
#include "model/units.hpp"

namespace talweg::internal {

/// The sizes that make a problem's numbers near 1. Newton directions do not depend on scaling, so
/// nothing is ever copied or rescaled: methods work in the user's units and use these as weights
/// in start points, regularization and norms. The scaled problem would have the variables
/// x_i / variables_i, the rows rows_j c_j(x) and the objective `objective` f(x).
struct Scaling {
    PetscReal objective = 1;
    Owned<Vec> variables;
    Owned<Vec> rows;  ///< null without rows
};

/// All ones.
Scaling unit_scaling(const Model& model);

/// Ruiz's equilibration of the model's Jacobian, starting from the lengths. The objective's
/// factor brings the scaled gradient and Hessian near 1.
Scaling equilibrate(Model& model, Vec gradient, const Units& units);

/// The lengths for the variables or, where the user's units are fair, large starts; ones for the
/// rest.
Scaling scale_variables(const Model& model, const Units& units);

/// Scales the objective and each row so that its gradient in the scaled variables is from 1 to 100.
void scale_by_gradients(Model& model, Vec gradient, const Units& units, Scaling& scaling);

/// Scales anew at x, and returns true, if x or the gradient has become far larger than its scale.
bool rescale_if_outgrown(Model& model, Vec x, Vec gradient, const Units& units, Scaling& scaling);

}  // namespace talweg::internal
