#include "checkpoint/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <thread>
#include <utility>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

namespace fs = std::filesystem;

constexpr std::string_view stem = "talweg-";
constexpr const char* unfinished = ".part";
constexpr const char* damaged = ".damaged";

std::string name_of(PetscInt iteration) {
    return std::string(stem) + format("%06lld", static_cast<long long>(iteration));
}

/// The iterations of the entries whose names end in `suffix`.
std::vector<PetscInt> find(const std::string& folder, const char* suffix) {
    std::vector<PetscInt> iterations;
    std::error_code failed;
    for (fs::directory_iterator entry(folder, failed); !failed && entry != fs::end(entry);
         entry.increment(failed)) {
        const std::string name = entry->path().filename();
        if (!name.starts_with(stem)) continue;
        PetscInt iteration = -1;
        std::from_chars(name.data() + stem.size(), name.data() + name.size(), iteration);
        if (iteration >= 0 && name == name_of(iteration) + suffix) iterations.push_back(iteration);
    }
    return iterations;
}

/// What cannot be removed now costs only space, and is tried again after the next checkpoint.
void discard(const std::string& path) {
    std::error_code ignored;
    fs::remove_all(path, ignored);
}

std::string text_of(const std::error_code& failure) { return failure ? failure.message() : ""; }

}  // namespace

CheckpointFolder::CheckpointFolder(const std::string& path, const Team& team,
                                   std::chrono::milliseconds patience)
    : team_(team), path_(fs::absolute(path)) {
    const std::string fault = team.first_text(team.rank() == 0 ? claim(patience) : "");
    if (!fault.empty()) throw Error("cannot keep checkpoints in " + path + ": " + fault);
}

CheckpointFolder::~CheckpointFolder() {
    if (lock_ >= 0) close(lock_);
}

std::string CheckpointFolder::claim(std::chrono::milliseconds patience) {
    std::error_code failure;
    fs::create_directories(path_, failure);
    // A full disk is no reason not to solve, and may have room again by the first checkpoint.
    if (failure.value() == ENOSPC || failure.value() == EDQUOT) return {};
    if (failure) return failure.message();
    if (access(path_.c_str(), R_OK | W_OK | X_OK) != 0) return std::strerror(errno);

    // The lock ends with the process. Where the file system has no locks, the run goes without.
    lock_ = open(path_.c_str(), O_RDONLY | O_CLOEXEC);
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        if (std::chrono::steady_clock::now() >= deadline) {
            close(std::exchange(lock_, -1));
            return "another run is using it";
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    return {};
}

std::string CheckpointFolder::path_of(PetscInt iteration) const {
    return fs::path(path_) / name_of(iteration);
}

std::vector<PetscInt> CheckpointFolder::iterations() const {
    std::vector<PetscInt> found;
    if (team_.rank() == 0) found = find(path_, "");
    int count = static_cast<int>(found.size());
    check_mpi(MPI_Bcast(&count, 1, MPI_INT, 0, team_.comm()));
    found.resize(count);
    check_mpi(MPI_Bcast(found.data(), count, MPIU_INT, 0, team_.comm()));
    std::ranges::sort(found, std::greater());
    return found;
}

std::string CheckpointFolder::publish(PetscInt iteration,
                                      const std::function<std::string(const std::string&)>& write) {
    const bool root = team_.rank() == 0;
    const std::string staging = path_of(iteration) + unfinished;
    std::error_code failure;
    if (root) {
        for (const PetscInt stale : find(path_, unfinished)) discard(path_of(stale) + unfinished);
        fs::create_directories(staging, failure);
    }
    std::string fault = team_.first_text(text_of(failure));
    if (fault.empty()) fault = write(staging);
    if (root && fault.empty()) fs::rename(staging, path_of(iteration), failure);
    if (root) discard(staging);
    return fault.empty() ? team_.first_text(text_of(failure)) : fault;
}

void CheckpointFolder::set_aside(PetscInt iteration) {
    if (team_.rank() != 0) return;
    std::error_code ignored;  // a checkpoint that stays is found damaged again
    discard(path_of(iteration) + damaged);
    fs::rename(path_of(iteration), path_of(iteration) + damaged, ignored);
}

void CheckpointFolder::remove_before(PetscInt iteration) const {
    if (team_.rank() != 0) return;
    for (const PetscInt older : find(path_, "")) {
        if (older < iteration) discard(path_of(older));
    }
}

}  // namespace talweg::internal
