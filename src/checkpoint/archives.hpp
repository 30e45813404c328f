#pragma once

#include "checkpoint/manifest.hpp"
#include "checkpoint/part_file.hpp"
#include "checkpoint/spaces.hpp"
#include "model/archive.hpp"

// One checkpoint is a folder, with a manifest and a part for each rank that wrote it.

namespace talweg::internal {

/// Writes a checkpoint into a folder that exists.
class CheckpointWriter final : public Archive {
public:
    CheckpointWriter(std::string path, Method method, Spaces& spaces, Team& team);

    [[nodiscard]] bool loading() const override { return false; }
    void numbers(const std::string& name, std::vector<PetscReal>& values) override;
    void variables(const std::string& name, Vec v) override { write(variable_space, name, v); }
    void rows(const std::string& name, Vec v) override { write(row_space, name, v); }

    /// Adds the manifest. Returns, on every rank, what has failed on any; or nothing.
    [[nodiscard]] std::string finish();

private:
    void write(Space space, const std::string& name, Vec v);
    [[nodiscard]] std::string write_manifest() const;

    std::string path_;
    Spaces& spaces_;
    Team& team_;
    PartFile part_;
    Manifest manifest_;
};

/// Reads a checkpoint, on any number of ranks. Every function may throw Damaged, Unreadable or
/// Foreign.
class CheckpointReader final : public Archive {
public:
    /// Reads the manifest only.
    CheckpointReader(std::string path, Spaces& spaces, const Team& team);

    [[nodiscard]] const Manifest& manifest() const { return manifest_; }
    /// Tests every vector's checksum. The manifest's sizes must be the problem's.
    void verify();

    [[nodiscard]] bool loading() const override { return true; }
    [[nodiscard]] bool has(const std::string& name) const override {
        return manifest_.numbers.contains(name);
    }
    void numbers(const std::string& name, std::vector<PetscReal>& values) override;
    void variables(const std::string& name, Vec v) override { read(variable_space, name, v); }
    void rows(const std::string& name, Vec v) override { read(row_space, name, v); }

private:
    void read(Space space, const std::string& name, Vec v);
    void require_whole_parts() const;
    void fill_buffer(std::size_t index);

    std::string path_;
    Spaces& spaces_;
    const Team& team_;
    Manifest manifest_;
};

/// Waits until one rank's share of the checkpoint at `path` is on the disk, and returns what has
/// failed. It calls neither MPI nor PETSc, so any thread may call it.
[[nodiscard]] std::string sync_checkpoint(const std::string& path, int rank, int ranks, int parts);

}  // namespace talweg::internal
