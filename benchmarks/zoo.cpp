// One of the zoo's problems, or one forward solve of its PDE.
//
//     bench_zoo -case NAME -n CELLS [-alpha A] [-young E] [-y_max Y] [-forward] [-talweg_*]

#include <talweg/program.hpp>

#include "measurement.hpp"
#include "zoo/cases.hpp"

namespace {

std::optional<PetscReal> given_number(const char* name) {
    const PetscReal value = benchmark::number_flag(name, NAN);
    return std::isnan(value) ? std::nullopt : std::optional(value);
}

int measure() {
    const std::string name = benchmark::word_flag("-case", "poisson");
    const zoo::Settings settings{.n = static_cast<PetscInt>(benchmark::number_flag("-n", 16)),
                                 .alpha = given_number("-alpha"),
                                 .young = benchmark::number_flag("-young", 1),
                                 .y_max = given_number("-y_max"),
                                 .forward = benchmark::word_flag("-forward", "no") != "no"};
    if (!zoo::cases().contains(name)) throw talweg::Error("the zoo has no case " + name);
    if (settings.n < 4 || settings.n % 4 != 0) throw talweg::Error("-n must be 4, 8, 12, ...");

    const zoo::Outcome out = zoo::cases().at(name)(settings);
    benchmark::print({{"seconds", out.seconds},
                      {"objective", out.objective},
                      {"iterations", out.iterations},
                      {"linear_iterations", out.linear_iterations},
                      {"state_solves", out.state_solves},
                      {"direct", out.linear_solver == talweg::LinearSolver::direct}});
    return settings.forward ? 0 : out.exit_status();
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, measure); }
