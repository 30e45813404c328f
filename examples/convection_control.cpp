// Control of a convection-diffusion equation, whose matrix is not symmetric, under two budgets,
// which are dense rows beside the PDE. Their multipliers tell what a larger budget would be worth.

#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "plate_problems.hpp"

using talweg::check;

const char* const help =
    "Releases a dye into a stream so that it makes a spot.\n"
    "  -refine 3        how often the mesh is refined\n"
    "  -alpha 1e-4      the price of the dye's strength\n"
    "  -diffusion 0.01  the stream's speed is about 1\n"
    "  -budget 0.05     the most dye for each half of the square\n"
    "  -talweg_*        any option of the solver\n";

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, help, [] {
        PetscInt refinements = 3;
        PetscReal alpha = 1e-4, diffusion = 0.01, budget = 0.05;
        check(PetscOptionsGetInt(nullptr, nullptr, "-refine", &refinements, nullptr));
        check(PetscOptionsGetReal(nullptr, nullptr, "-alpha", &alpha, nullptr));
        check(PetscOptionsGetReal(nullptr, nullptr, "-diffusion", &diffusion, nullptr));
        check(PetscOptionsGetReal(nullptr, nullptr, "-budget", &budget, nullptr));

        const plate::Elements elements(PETSC_COMM_WORLD, refinements);
        const tracking::Program program(
            plate::convection_control(elements, alpha, diffusion, budget));
        const talweg::Result result =
            talweg::solve(program.problem(), program.x, {.monitor = true});

        if (result.converged() && program.budgets) {
            Vec prices = nullptr;
            check(
                PetscPrintf(PETSC_COMM_WORLD, "\nWhat a unit of dye is worth, left and right:\n"));
            check(VecGetSubVector(result.y, program.budgets, &prices));
            check(VecView(prices, PETSC_VIEWER_STDOUT_WORLD));
            check(VecRestoreSubVector(result.y, program.budgets, &prices));
        }
        return result.exit_status();
    });
}
