#pragma once

#include <memory>
#include <talweg/options.hpp>
#include <talweg/problem.hpp>
#include <talweg/result.hpp>

namespace talweg::internal {

/// Solves a subproblem, as often as asked, for a method or a set.
class InnerSolver {
public:
    virtual ~InnerSolver() = default;

    virtual Result solve(Vec x) = 0;
    /// May be changed between solves.
    virtual Options& options() = 0;
};

/// The driver hands this down, so that nothing below it needs to know it.
using MakeInnerSolver = std::unique_ptr<InnerSolver> (*)(Problem, Options);

}  // namespace talweg::internal
