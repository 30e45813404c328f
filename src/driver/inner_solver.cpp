#include "driver/inner_solver.hpp"

#include <talweg/sets.hpp>
#include <talweg/solver.hpp>
#include <utility>

#include "sets/polyhedron.hpp"

namespace talweg {

namespace {

class NestedSolver final : public internal::InnerSolver {
public:
    NestedSolver(Problem problem, Options options)
        : solver_(std::move(problem), std::move(options)) {}

    Result solve(Vec x) override { return solver_.solve(x); }
    Options& options() override { return solver_.options(); }

private:
    Solver solver_;
};

}  // namespace

std::unique_ptr<internal::InnerSolver> internal::make_inner_solver(Problem problem,
                                                                   Options options) {
    return std::make_unique<NestedSolver>(std::move(problem), std::move(options));
}

ConvexSet sets::polyhedron(const Constraints& constraints, const Bounds& bounds) {
    return internal::make_polyhedron(constraints, bounds, internal::make_inner_solver);
}

}  // namespace talweg
