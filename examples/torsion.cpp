// Elastic-plastic torsion of a square bar. The stress potential v solves
//
//     minimize  integral( |grad v|^2 / 2 - twist v )   subject to  |v| <= distance to the boundary
//
// and the bar is plastic where v meets its bound.

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>
#include <vector>

#include "twisted_bar.hpp"

namespace {

using talweg::check;
using talweg::Method;
using torsion::Bar;

const char* const help =
    "Twists a square bar, by three methods or by the one that -talweg_method names.\n"
    "  -n 32      interior grid points a side\n"
    "  -twist 5   the angle of twist for each unit of length\n"
    "  -talweg_*  any option of the solver\n";

int run() {
    PetscInt n = 32;
    PetscReal twist = 5;
    check(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
    check(PetscOptionsGetReal(nullptr, nullptr, "-twist", &twist, nullptr));
    if (n < 1) throw talweg::Error("-n must be at least 1");
    const Bar bar(n, twist);
    const talweg::Problem problem{.objective = talweg::quadratic(bar.stiffness, bar.load),
                                  .bounds = {.lower = bar.lower, .upper = bar.upper}};

    talweg::Options options = talweg::with_flags(PETSC_COMM_WORLD);
    std::vector methods{Method::projected_gradient, Method::projected_lbfgs, Method::newton};
    if (options.method != Method::automatic) methods = {options.method};

    std::vector<PetscReal> energies;
    for (const Method method : methods) {
        options.method = method;
        check(VecSet(bar.v, 0));
        const talweg::Result result = talweg::solve(problem, bar.v, options);
        check(PetscPrintf(PETSC_COMM_WORLD,
                          "%-19s %s after %5" PetscInt_FMT " iterations, energy %.9f\n",
                          to_string(method).c_str(), to_string(result.status).c_str(),
                          result.iterations, result.objective));
        if (!result.converged()) return result.exit_status();
        energies.push_back(result.objective);
    }
    const auto [least, most] = std::ranges::minmax(energies);
    return most - least <= 100 * options.tolerance * std::abs(least) ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, help, run); }
