#pragma once

#include "model/model.hpp"

namespace talweg::internal {

enum class Convexity { convex, nonconvex, unknown };

/// Whether the model's constant Hessian is positive semidefinite. Its diagonal settles many cases;
/// the others take a factorization if that is allowed, or else an iteration.
Convexity convexity_of(Model& model, bool may_factorize, const std::string& prefix);

}  // namespace talweg::internal
