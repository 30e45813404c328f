// Solves the file in the first argument, whose optimum is 6.

#include <cmath>
#include <talweg/io.hpp>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, nullptr, [&] {
        const talweg::LoadedProblem loaded = talweg::read_problem(PETSC_COMM_WORLD, argv[1]);
        const talweg::Result result = talweg::solve(loaded.problem, loaded.x);
        return result.converged() && std::abs(result.objective - 6) < 1e-6 ? 0 : 1;
    });
}
