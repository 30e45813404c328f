#pragma once

#include "model/model.hpp"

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

/// Ruiz's equilibration of the matrix [H J^T; J 0] as the model now holds it. The objective's
/// factor brings the scaled gradient and Hessian near 1.
Scaling equilibrate(Model& model, Vec gradient);

/// Scales the objective and each row down until its gradient is at most 100 (Wächter and Biegler,
/// 2006). A small objective is scaled up by `gradient_unit`, and so are small rows of a linear
/// constraint or a PDE, whose size is no accident of the start point.
Scaling scale_by_gradients(Model& model, Vec gradient, PetscReal gradient_unit);

}  // namespace talweg::internal
