#include <talweg/io.hpp>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, nullptr, [&] {
        if (argc < 2) throw talweg::Error("no problem file");
        const talweg::LoadedProblem loaded = talweg::read_problem(PETSC_COMM_WORLD, argv[1]);
        return talweg::solve(loaded.problem, loaded.x, {.monitor = true, .catch_signals = true},
                             loaded.warm_start())
            .exit_status();
    });
}
