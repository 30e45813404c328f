#pragma once

#include "model/inner_solver.hpp"

namespace talweg::internal {

/// A whole Solver, as a user would have it.
std::unique_ptr<InnerSolver> make_inner_solver(Problem problem, Options options);

}  // namespace talweg::internal
