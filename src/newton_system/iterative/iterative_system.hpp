#pragma once

#include <memory>

#include "newton_system/iterative/krylov_solver.hpp"

namespace talweg::internal {

/// Krylov solves that recover where they fail: first by a stronger preconditioner and more
/// iterations, then by the direct system, with a warning. A PC of the user's is never replaced.
std::unique_ptr<NewtonSystem> make_iterative_system(const SystemContext& context,
                                                    KrylovSolver krylov,
                                                    std::unique_ptr<Preconditioner> preconditioner);

}  // namespace talweg::internal
