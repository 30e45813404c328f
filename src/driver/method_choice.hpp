#pragma once

#include "methods/algorithm.hpp"

namespace talweg::internal {

/// The method that the options name, or the one that suits the problem. Throws Error, naming the
/// methods that would do, if it cannot handle the problem.
Method choose_method(const Traits& traits, const Options& options);

std::unique_ptr<Algorithm> make_algorithm(Method method, const Context& context);

bool is_newton_type(Method method);
Curvature curvature_of(Method method, const Context& context);
PetscInt default_iteration_limit(Method method);

}  // namespace talweg::internal
