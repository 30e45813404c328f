#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "newton_system/iterative/krylov_solver.hpp"

namespace talweg::internal {

/// Beyond this many unknowns a factorization is more likely to exhaust the memory than to help.
inline constexpr PetscReal most_unknowns_to_factorize = 2e6;

/// The preconditioners to try in turn.
struct Candidates {
    std::vector<std::function<std::unique_ptr<Preconditioner>()>> makers;
    bool users = false;  ///< what the user has chosen is never replaced
};

/// Krylov solves that recover where they fail: first by a stronger form of the preconditioner and
/// more iterations, then by the next candidate, and last by the direct system.
std::unique_ptr<NewtonSystem> make_iterative_system(const SystemContext& context,
                                                    KrylovSolver krylov, Candidates candidates);

}  // namespace talweg::internal
