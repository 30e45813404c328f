#pragma once

#include <cstdint>
#include <istream>
#include <string>
#include <string_view>
#include <talweg/io.hpp>
#include <vector>

#include "io/sparse_rows.hpp"

namespace talweg::internal {

/// Whether a file that starts so holds a PETSc matrix or vector.
bool is_petsc_binary(std::string_view head);

/// The first matrix or vector in a file of MatView or VecView, with indices of either width. Each
/// rank reads its own rows. MatLoad is not used, because it trusts the sizes and columns that it
/// finds, and a fault on one rank leaves the others waiting.
class PetscBinary {
public:
    enum class Kind { matrix, vector };

    /// Checks the header against the length of the file. `path` is for messages.
    PetscBinary(std::istream& file, std::string path, Kind kind, const ReadOptions& options);

    [[nodiscard]] PetscInt height() const { return static_cast<PetscInt>(header_.height); }

    /// A matrix is read in two steps: how many entries precede a rank's rows is known only when
    /// all ranks have done the first. It gives the rows' starts.
    SparseRows read_lengths(PetscInt first_row, PetscInt rows);
    void read_entries(SparseRows& own, std::int64_t preceding, std::int64_t total);

    std::vector<double> read_values(std::int64_t first, std::int64_t count);

private:
    struct Header {
        Kind kind = Kind::vector;
        std::int64_t height = 0;
        std::int64_t width = 1;
        std::int64_t entries = 0;
        bool dense = true;
        std::int64_t lengths_at = 0;  ///< this and what follows are offsets in bytes
        std::int64_t columns_at = 0;
        std::int64_t values_at = 0;
        std::int64_t end = 0;
    };

    [[noreturn]] void fail(std::int64_t offset, const std::string& cause) const;
    Header read_header(std::int64_t offset);
    template <class Take>
    void read_words(std::int64_t offset, std::int64_t count, int width, Take take);
    std::int64_t integer_at(std::int64_t offset);

    std::istream& file_;
    std::string path_;
    std::int64_t file_bytes_ = 0;
    int index_bytes_ = 4;
    Header header_;
};

}  // namespace talweg::internal
