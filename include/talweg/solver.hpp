#pragma once

#include <memory>
#include <talweg/options.hpp>
#include <talweg/problem.hpp>
#include <talweg/result.hpp>

namespace talweg {

/// Solves one problem many times. Between solves the values in the problem's vectors and matrices
/// may change; orderings, symbolic factorizations and multigrid hierarchies are kept.
class Solver {
public:
    explicit Solver(Problem problem, Options options = {});
    Solver(Solver&&) noexcept;
    Solver& operator=(Solver&&) noexcept;
    ~Solver();

    /// Starts from x and leaves the answer in it. Collective on the communicator of x.
    Result solve(Vec x, const WarmStart& warm_start = {});

    /// May be changed between solves. Flags are applied once, by the first solve.
    Options& options();

private:
    class State;
    std::unique_ptr<State> state_;
};

/// The one-shot form of Solver::solve.
Result solve(const Problem& problem, Vec x, const Options& options = {},
             const WarmStart& warm_start = {});

/// The KKT residuals of any point, in the problem's own units. A null y counts as zero. A null z
/// stands for the multipliers that suit the bounds active at x.
Residuals kkt_residuals(const Problem& problem, Vec x, Vec y = nullptr, Vec z = nullptr);

}  // namespace talweg
