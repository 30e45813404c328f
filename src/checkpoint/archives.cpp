#include "checkpoint/archives.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>
#include <utility>

#include "petsc/vectors.hpp"
#include "system/patient_reading.hpp"
#include "system/whole_file.hpp"

namespace talweg::internal {

namespace {

namespace fs = std::filesystem;

constexpr std::int64_t entry_size = sizeof(PetscReal);

std::string part_name(int part) { return "part-" + std::to_string(part); }

std::string part_path(const std::string& path, int part) { return path + "/" + part_name(part); }

std::string manifest_path(const std::string& path) { return path + "/manifest"; }

void refuse_unless_read(const std::string& own_fault, const Team& team) {
    const std::string fault = team.first_text(own_fault);
    if (!fault.empty()) throw Unreadable(fault);
}

/// Learns which files a checkpoint has. A file counts as missing only if a listing lacks it.
class Inventory {
public:
    explicit Inventory(const std::string& path) : path_(path), fault_(list_folder(path, names_)) {
        std::ranges::sort(names_);
    }

    /// 0 for a missing file, and after a fault.
    std::int64_t size_of(const std::string& name) {
        std::int64_t bytes = 0;
        if (fault_.empty() && std::ranges::binary_search(names_, name))
            note(name, read_size(path_ + "/" + name, bytes));
        return fault_.empty() ? bytes : 0;
    }
    void note(const std::string& name, const std::string& fault) {
        if (!fault.empty()) fault_ = name + ": " + fault;
    }
    [[nodiscard]] const std::string& fault() const { return fault_; }

private:
    std::string path_;
    std::vector<std::string> names_;
    std::string fault_;
};

/// Empty for a file that is missing, or too long to be a manifest.
std::string manifest_text(const std::string& path, const Team& team) {
    constexpr std::int64_t longest = 1 << 28;
    std::string text, fault;
    if (team.rank() == 0) {
        Inventory files(path);
        if (const std::int64_t size = files.size_of("manifest"); size > 0 && size <= longest) {
            text.resize(size);
            files.note("manifest",
                       read_bytes(manifest_path(path), 0, std::as_writable_bytes(std::span(text))));
        }
        fault = files.fault();
    }
    refuse_unless_read(fault, team);
    return team.first_text(text);
}

Checksum sum_over_ranks(Checksum share, const Team& team) {
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_UINT64_T, MPI_SUM, team.comm()));
    return share;
}

/// The name of the numbers that stand for a vector with the same block at every grid point.
std::string uniform_name(Space space, const std::string& name) {
    return (space == variable_space ? "uniform/variables/" : "uniform/rows/") + name;
}

/// The block that a vector repeats, as zero starts and most scalings do; or nothing.
std::vector<PetscReal> repeated_block(Vec v, Team& team) {
    constexpr PetscInt longest = 16;
    PetscInt size = 1;
    check(VecGetBlockSize(v, &size));
    if (size > longest) return {};
    // The ranks agree if the largest value of each field is also the least.
    const Reading entries(v);
    std::vector<PetscReal> maxima(2 * size, -std::numeric_limits<PetscReal>::infinity());
    for (PetscInt i = 0; i < size && !entries.empty(); ++i) {
        maxima[i] = entries[i];
        maxima[size + i] = -entries[i];
    }
    const auto bytes = std::as_bytes(std::span(entries));
    const std::size_t shift = size * sizeof(PetscReal);
    maxima.push_back(bytes.size() > shift &&
                     std::memcmp(bytes.data(), &bytes[shift], bytes.size() - shift) != 0);
    team.reduce({}, maxima);
    const auto block = std::span(maxima).first(size),
               negated = std::span(maxima).subspan(size, size);
    if (maxima.back() != 0 || !std::ranges::equal(block, negated, {}, std::negate())) return {};
    return {block.begin(), block.end()};
}

[[noreturn]] void refuse_for_lack_of(const std::string& name) {
    throw Foreign("it has no '" + name + "', so it was written with other options for the method");
}

}  // namespace

CheckpointWriter::CheckpointWriter(std::string path, Method method, Spaces& spaces, Team& team)
    : path_(std::move(path)), spaces_(spaces), team_(team), part_(part_path(path_, team.rank())) {
    manifest_.method = to_string(method);
    for (const Space space : {variable_space, row_space}) {
        manifest_.starts[space].resize(team.size() + 1);
        if (!spaces.has(space)) continue;
        const PetscInt* starts = nullptr;
        check(VecGetOwnershipRanges(spaces[space].buffer(), &starts));
        std::copy_n(starts, team.size() + 1, manifest_.starts[space].begin());
    }
}

void CheckpointWriter::numbers(const std::string& name, std::vector<PetscReal>& values) {
    if (!manifest_.numbers.emplace(name, values).second) {
        throw std::logic_error(name + " is archived twice");
    }
}

void CheckpointWriter::write(Space space, const std::string& name, Vec v) {
    if (!v) return;
    for (const Manifest::Vector& earlier : manifest_.vectors) {
        if (earlier.name == name && earlier.space == space) {
            throw std::logic_error(name + " is archived twice");
        }
    }
    Vec natural = spaces_[space].gather(v);
    if (std::vector<PetscReal> block = repeated_block(natural, team_); !block.empty()) {
        return numbers(uniform_name(space, name), block);
    }
    const Reading entries(natural);
    part_.append(entries);
    const Checksum share = checksum_of(entries, first_index(v));
    manifest_.vectors.push_back({name, space, sum_over_ranks(share, team_)});
}

std::string CheckpointWriter::write_manifest() const {
    for (int part = 0; part < manifest_.parts(); ++part) {
        std::int64_t bytes = 0;
        if (read_size(part_path(path_, part), bytes).empty()) continue;
        return format("rank 0 cannot see the part of rank %d: all ranks must share the folder",
                      part);
    }
    std::ofstream file(manifest_path(path_), std::ios::binary);
    file << manifest_.text();
    file.close();
    return file ? "" : format("manifest: %s", std::strerror(errno));
}

std::string CheckpointWriter::finish() {
    part_.finish_writing();
    std::string fault = team_.first_text(part_.fault());
    if (fault.empty()) fault = team_.first_text(team_.rank() == 0 ? write_manifest() : "");
    return fault;
}

CheckpointReader::CheckpointReader(std::string path, Spaces& spaces, const Team& team)
    : path_(std::move(path)),
      spaces_(spaces),
      team_(team),
      manifest_(Manifest::parse(manifest_text(path_, team))) {}

/// Rank 0 alone judges this. To another machine, a whole file may look short for a while.
void CheckpointReader::require_whole_parts() const {
    std::string fault, damage;
    if (team_.rank() == 0) {
        Inventory files(path_);
        for (int part = 0; part < manifest_.parts() && damage.empty(); ++part) {
            const std::int64_t entries = manifest_.offset(part, manifest_.vectors.size());
            if (files.size_of(part_name(part)) / entry_size < entries)
                damage = part_name(part) + " is missing or truncated";
        }
        fault = files.fault();
    }
    refuse_unless_read(fault, team_);
    damage = team_.first_text(damage);
    if (!damage.empty()) throw Damaged(damage);
}

/// Each rank reads its own range from the parts that overlap it.
void CheckpointReader::fill_buffer(std::size_t index) {
    const Manifest::Vector& vector = manifest_.vectors[index];
    if (!spaces_.has(vector.space)) throw Damaged("it lists " + vector.name + " without rows");
    const std::vector<std::int64_t>& starts = manifest_.starts[vector.space];
    Vec buffer = spaces_[vector.space].buffer();
    const std::int64_t first = first_index(buffer);
    const Writing entries(buffer);
    std::string fault;
    for (int part = 0; part < manifest_.parts() && fault.empty(); ++part) {
        const std::int64_t from = std::max(first, starts[part]);
        const std::int64_t to = std::min(first + local_size(buffer), starts[part + 1]);
        if (from >= to) continue;
        const std::int64_t offset = manifest_.offset(part, index) + from - starts[part];
        fault = read_bytes(part_path(path_, part), offset * entry_size,
                           std::as_writable_bytes(entries.subspan(from - first, to - from)));
        if (!fault.empty())
            fault =
                format("%s on rank %d: %s", part_name(part).c_str(), team_.rank(), fault.c_str());
    }
    refuse_unless_read(fault, team_);
    if (sum_over_ranks(checksum_of(entries, first), team_) != vector.checksum) {
        throw Damaged("the vector '" + vector.name + "' fails its checksum");
    }
}

void CheckpointReader::verify() {
    require_whole_parts();
    for (std::size_t index = 0; index < manifest_.vectors.size(); ++index) fill_buffer(index);
}

void CheckpointReader::numbers(const std::string& name, std::vector<PetscReal>& values) {
    const auto found = manifest_.numbers.find(name);
    if (found == manifest_.numbers.end()) refuse_for_lack_of(name);
    values = found->second;
}

void CheckpointReader::read(Space space, const std::string& name, Vec v) {
    if (!v) return;
    const auto found = std::ranges::find_if(manifest_.vectors, [&](const Manifest::Vector& vector) {
        return vector.name == name && vector.space == space;
    });
    const auto uniform = manifest_.numbers.find(uniform_name(space, name));
    if (found != manifest_.vectors.end()) {
        fill_buffer(found - manifest_.vectors.begin());
    } else if (uniform != manifest_.numbers.end() && !uniform->second.empty()) {
        const std::vector<PetscReal>& block = uniform->second;
        std::size_t index = first_index(v);
        for (PetscReal& entry : Writing(spaces_[space].buffer()))
            entry = block[index++ % block.size()];
    } else {
        refuse_for_lack_of(name);
    }
    spaces_[space].scatter(v);
}

std::string sync_checkpoint(const std::string& path, int rank, int ranks, int parts) {
    std::vector<std::string> files;
    for (int part = rank; part < parts; part += ranks) files.push_back(part_path(path, part));
    if (rank == 0) {
        files.insert(files.end(), {manifest_path(path), path, fs::path(path).parent_path()});
    }
    std::string fault;
    for (const std::string& file : files) {
        if (fault.empty()) fault = sync_to_disk(file);
    }
    return fault;
}

}  // namespace talweg::internal
