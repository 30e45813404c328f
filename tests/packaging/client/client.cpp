// The sum of x is least, over x >= 2, at x = 2.

#include <talweg/tao.h>

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/reduced.hpp>
#include <talweg/talweg.hpp>

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, nullptr, [] {
        talweg::Owned<Vec> x, ones, lower;
        for (auto [v, value] : {std::pair{&x, 5}, {&ones, 1}, {&lower, 2}}) {
            talweg::check(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3, v->out()));
            talweg::check(VecSet(*v, value));
        }
        talweg::check(TalwegTaoRegister());
        const talweg::Result result = talweg::solve(
            {.objective = talweg::quadratic(nullptr, ones), .bounds = {.lower = lower}}, x);
        return result.converged() && std::abs(result.objective - 6) < 1e-6 ? 0 : 1;
    });
}
