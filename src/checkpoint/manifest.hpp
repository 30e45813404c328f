#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "checkpoint/checksum.hpp"

namespace talweg::internal {

/// A checkpoint that is truncated or corrupt: try the one before. Thrown on every rank alike.
struct Damaged : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A checkpoint of which nothing is known, since reading it failed. Thrown on every rank alike.
struct Unreadable : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A sound checkpoint that this run must not use or replace. Thrown on every rank alike.
struct Foreign : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// What a vector is laid out as.
enum Space { variable_space, row_space };

/// The table of contents of a checkpoint. docs/checkpoints.md describes its text.
struct Manifest {
    static constexpr std::int64_t version = 1;

    struct Vector {
        std::string name;
        Space space = variable_space;
        Checksum checksum = 0;
    };

    std::string method;
    /// For each space, the first index in each part, and then the size.
    std::array<std::vector<std::int64_t>, 2> starts;
    std::map<std::string, std::vector<PetscReal>> numbers;
    /// In the order in which every part holds its slices of them.
    std::vector<Vector> vectors;

    [[nodiscard]] int parts() const { return static_cast<int>(starts[variable_space].size()) - 1; }
    [[nodiscard]] std::int64_t size(Space space) const { return starts[space].back(); }
    /// How many entries stand in a part before its slice of vectors[index].
    [[nodiscard]] std::int64_t offset(int part, std::size_t index) const;

    [[nodiscard]] std::string text() const;
    /// Throws Damaged, or Foreign for a newer format.
    static Manifest parse(const std::string& text);
};

}  // namespace talweg::internal
