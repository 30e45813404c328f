// Solves the optimal control problem of heat_control.hpp by interior point and multigrid.

#include <fstream>
#include <string>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "grid_ranks.hpp"
#include "heat_control.hpp"
#include "vtk_grid.hpp"

namespace {

const char* const help =
    "Heats a square or a cube so that its temperature comes close to a target.\n"
    "  -dim 3         2 or 3\n"
    "  -n 32          interior grid points a side\n"
    "  -alpha 1e-4    the price of heating\n"
    "  -kappa 0       the weight of the term y^3 in the PDE\n"
    "  -y_max Y       the highest temperature allowed\n"
    "  -vtk FILE.vts  write temperature y and source u for ParaView\n"
    "  -talweg_*      any option of the solver\n";

/// The file that -vtk names, or nothing. A path that cannot be written should not cost a solve.
std::string vtk_path() {
    const char* text = nullptr;
    PetscBool given = PETSC_FALSE;
    talweg::check(PetscOptionsFindPair(nullptr, nullptr, "-vtk", &text, &given));
    std::string path = text ? text : "";
    const auto can_write = [&] {
        return path.ends_with(".vts") && std::ofstream(path, std::ios::app);
    };
    if (given && !vtk::as_rank_0_finds(PETSC_COMM_WORLD, can_write)) {
        throw talweg::Error("-vtk is '" + path + "', but must be a .vts file that can be written");
    }
    return path;
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, help, [] {
        const talweg::Options options =
            talweg::with_flags(PETSC_COMM_WORLD, {.monitor = true, .catch_signals = true});
        const heat::Settings settings = heat::read_settings();
        const std::string vtk = vtk_path();

        return grid::on_ranks_that_fit(settings.dim, settings.n, [&](MPI_Comm comm) {
            const heat::Control control(comm, settings);
            const talweg::Result result = talweg::solve(control.problem(), control.x, options);
            const bool written = vtk.empty() || vtk::write_interior(control.x, vtk);
            return result.converged() && !written ? 1 : result.exit_status();
        });
    });
}
