// Boundary control of a plate that is observed only in its middle, with linear elements on a
// DMPlex. The solver is told which variables are states, and builds its multigrid from the
// matrices.

#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "plate_problems.hpp"

using talweg::check;

const char* const help =
    "Heats the edge of a plate so that its middle takes on a given temperature.\n"
    "  -refine 3    how often the mesh is refined\n"
    "  -alpha 1e-4  the price of heating\n"
    "  -talweg_*    any option of the solver\n";

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, help, [] {
        PetscInt refinements = 3;
        PetscReal alpha = 1e-4;
        check(PetscOptionsGetInt(nullptr, nullptr, "-refine", &refinements, nullptr));
        check(PetscOptionsGetReal(nullptr, nullptr, "-alpha", &alpha, nullptr));

        const plate::Elements elements(PETSC_COMM_WORLD, refinements);
        const tracking::Program program(plate::boundary_control(elements, alpha));
        return talweg::solve(program.problem(), program.x, {.monitor = true}).exit_status();
    });
}
