#include "checkpoint/folder.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <filesystem>

#include "petsc/errors.hpp"
#include "system/patient_reading.hpp"

namespace talweg::internal {

namespace {

namespace fs = std::filesystem;

constexpr std::string_view stem = "talweg-";
constexpr const char* unfinished = ".part";
constexpr const char* damaged = ".damaged";

std::string name_of(PetscInt iteration) {
    return std::string(stem) + format("%06lld", static_cast<long long>(iteration));
}

/// The iterations of the names that end in `suffix`.
std::vector<PetscInt> iterations_of(const std::vector<std::string>& names, const char* suffix) {
    std::vector<PetscInt> iterations;
    for (const std::string& name : names) {
        if (!name.starts_with(stem)) continue;
        PetscInt iteration = -1;
        std::from_chars(name.data() + stem.size(), name.data() + name.size(), iteration);
        if (iteration >= 0 && name == name_of(iteration) + suffix) iterations.push_back(iteration);
    }
    return iterations;
}

/// For tidying, which can wait if the folder cannot be listed.
std::vector<PetscInt> find(const std::string& folder, const char* suffix) {
    std::vector<std::string> names;
    return list_folder(folder, names).empty() ? iterations_of(names, suffix)
                                              : std::vector<PetscInt>();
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
    : team_(team), path_(fs::absolute(path)), lease_(path_ + "/talweg.lock") {
    std::string fault = team.first_text(team.rank() == 0 ? claim(patience) : "");
    if (fault.empty()) fault = team.first_text(look_for(team.first_text(lease_.owner())));
    if (!fault.empty()) throw Error("cannot keep checkpoints in " + path + ": " + fault);
}

/// A folder of the same name may be on the node's own disk, so the rank must find the lease in it.
std::string CheckpointFolder::look_for(const std::string& owner) const {
    return patiently([&]() -> std::string {
        if (lease_.record().starts_with(owner)) return {};
        if (team_.rank() == 0) return "another run is using it";
        // Opening the folder makes NFS forget the names that it has cached as absent.
        const Descriptor folder(path_, O_RDONLY);
        return format("rank %d cannot see it, and all ranks must share it", team_.rank());
    });
}

std::string CheckpointFolder::claim(std::chrono::milliseconds patience) {
    std::error_code failure;
    fs::create_directories(path_, failure);
    // A full disk is no reason not to solve, and may have room again by the first checkpoint.
    if (failure.value() == ENOSPC || failure.value() == EDQUOT) return {};
    if (failure) return failure.message();
    if (access(path_.c_str(), R_OK | W_OK | X_OK) != 0) return std::strerror(errno);
    return lease_.take(patience);
}

std::string CheckpointFolder::path_of(PetscInt iteration) const {
    return fs::path(path_) / name_of(iteration);
}

std::vector<PetscInt> CheckpointFolder::iterations() const {
    std::vector<PetscInt> found;
    std::string fault;
    std::error_code unknown;
    // A full disk may have had no room for the folder.
    if (team_.rank() == 0 && (!lease_.owner().empty() || fs::exists(path_, unknown) || unknown)) {
        std::vector<std::string> names;
        fault = list_folder(path_, names);
        found = iterations_of(names, "");
    }
    team_.require(fault.empty() ? "" : "cannot list the checkpoints in " + path_ + ": " + fault);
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
    std::string fault = team_.first_text(lease_.is_lost() ? "another run has taken it over" : "");
    if (!fault.empty()) return fault;
    std::error_code failure;
    if (root) fs::create_directories(path_, failure);
    if (root && !failure) {
        for (const PetscInt stale : find(path_, unfinished)) discard(path_of(stale) + unfinished);
        fs::create_directory(staging, failure);
    }
    fault = team_.first_text(text_of(failure));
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

bool CheckpointFolder::remove_before(PetscInt iteration) const {
    if (team_.rank() != 0 || lease_.is_lost()) return false;
    std::vector<PetscInt> older = find(path_, "");
    std::erase_if(older, [&](PetscInt other) { return other >= iteration; });
    for (const PetscInt other : older) discard(path_of(other));
    return !older.empty();
}

}  // namespace talweg::internal
