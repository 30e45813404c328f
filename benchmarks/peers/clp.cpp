// Usage: bench_clp FILE.mps[.gz] SECONDS. Clp's barrier, with presolve and without crossover.

#include <ClpSimplex.hpp>
#include <ClpSolve.hpp>
#include <string>

#include "figures.hpp"

int main(int argc, char** argv) {
    ClpSimplex model;
    model.setLogLevel(0);
    if (argc != 3 || model.readMps(argv[1]) != 0) return 2;
    model.setMaximumSeconds(std::stod(argv[2]));
    ClpSolve barrier;
    barrier.setSolveType(ClpSolve::useBarrierNoCross);
    const auto start = peer::Clock::now();
    model.initialSolve(barrier);
    // Without crossover Clp often leaves the status open, so the harness judges by the objective.
    return peer::finish(start, model.objectiveValue(), model.numberIterations(), true);
}
