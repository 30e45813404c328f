// What a checkpoint costs beside an iteration, on the control problem (-n 64 unless told).
// It writes one after every iteration, into a new folder under -folder (the current one).

#include <unistd.h>

#include <filesystem>
#include <talweg/program.hpp>

#include "heat_control.hpp"
#include "measurement.hpp"

namespace {

namespace fs = std::filesystem;
using talweg::check;

/// The mean seconds of one of Talweg's events, on the slowest rank.
PetscReal mean_seconds(const char* name) {
    PetscLogEvent event = 0;
    PetscEventPerfInfo info;
    check(PetscLogEventGetId(name, &event));
    check(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &info));
    PetscReal mean = info.time / info.count;
    check(MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    return mean;
}

PetscReal megabytes_in(const fs::path& folder) {
    PetscReal bytes = 0;
    for (const auto& entry : fs::recursive_directory_iterator(folder)) {
        if (entry.is_regular_file()) bytes += static_cast<PetscReal>(entry.file_size());
    }
    return bytes / (1 << 20);
}

int measure() {
    heat::Settings settings = heat::read_settings();
    settings.n = static_cast<PetscInt>(benchmark::number_flag("-n", 64));
    const heat::Control control(PETSC_COMM_WORLD, settings);
    int root_process = getpid();
    check(MPI_Bcast(&root_process, 1, MPI_INT, 0, PETSC_COMM_WORLD));
    const std::string folder =
        benchmark::word_flag("-folder", ".") + "/checkpoints-" + std::to_string(root_process);

    // Iterations are timed apart, so that none is slowed by a disk that is still writing.
    check(PetscLogDefaultBegin());
    const talweg::Result plain = talweg::solve(control.problem(), control.x);
    const PetscReal iteration = mean_seconds("TalwegStep");
    check(VecSet(control.x, 0));
    const talweg::Result saved =
        talweg::solve(control.problem(), control.x, {.checkpoint = folder, .checkpoint_every = 1});
    const PetscReal checkpoint = mean_seconds("TalwegCheckpoint");

    benchmark::print({{"objective", saved.objective},
                      {"iterations", saved.iterations},
                      {"seconds", saved.seconds},
                      {"seconds_without_checkpoints", plain.seconds},
                      {"iteration_seconds", iteration},
                      {"checkpoint_seconds", checkpoint},
                      {"checkpoint_share", checkpoint / iteration},
                      {"checkpoint_mb", megabytes_in(folder) / 2}});  // two are kept
    if (getpid() == root_process) fs::remove_all(folder);
    return saved.converged() && saved.warnings.empty() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, measure); }
