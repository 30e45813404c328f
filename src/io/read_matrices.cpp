#include <algorithm>
#include <fstream>
#include <optional>
#include <talweg/io.hpp>

#include "io/distribution.hpp"
#include "io/input_file.hpp"
#include "io/matrix_market.hpp"
#include "io/petsc_binary.hpp"
#include "io/text.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

using namespace internal;

namespace {

bool is_binary(const std::string& path, const Team& team) {
    return from_root(team.rank() == 0 && is_petsc_binary(read_head(path)), team);
}

/// A PETSc binary file that every rank has opened.
struct OpenBinary {
    OpenBinary(const std::string& path, PetscBinary::Kind kind, const ReadOptions& options,
               const Team& team)
        : stream(path, std::ios::binary) {
        on_each_rank(team, path, [&] {
            if (!stream)
                throw Error("rank " + std::to_string(team.rank()) + " cannot read " + path);
            if (stream.peek() != 0) throw Error(path + ": unpack it, so that it loads in parallel");
            file.emplace(stream, path, kind, options);
        });
        layout = new_vector(file->height(), team);
    }

    std::ifstream stream;
    std::optional<PetscBinary> file;
    Owned<Vec> layout;  ///< of the rows
};

Owned<Mat> load_matrix(const std::string& path, const ReadOptions& options, const Team& team) {
    OpenBinary open(path, PetscBinary::Kind::matrix, options, team);
    SparseRows own;
    on_each_rank(team, path, [&] {
        own = open.file->read_lengths(first_index(open.layout), local_size(open.layout));
    });
    const std::int64_t count = own.starts.back();
    std::int64_t so_far = 0;
    std::int64_t total = 0;
    check_mpi(MPI_Scan(&count, &so_far, 1, MPI_INT64_T, MPI_SUM, team.comm()));
    check_mpi(MPI_Allreduce(&count, &total, 1, MPI_INT64_T, MPI_SUM, team.comm()));
    on_each_rank(team, path, [&] { open.file->read_entries(own, so_far - count, total); });
    return matrix_from_own_rows(own, open.file->height(), team);
}

Owned<Vec> load_vector(const std::string& path, const ReadOptions& options, const Team& team) {
    OpenBinary open(path, PetscBinary::Kind::vector, options, team);
    std::vector<double> own;
    on_each_rank(team, path, [&] {
        own = open.file->read_values(first_index(open.layout), local_size(open.layout));
    });
    std::ranges::copy(own, Writing(open.layout).begin());
    return open.layout;
}

template <class Parse>
auto parse_on_root(Parse parse, const std::string& path, const ReadOptions& options,
                   const Team& team) {
    decltype(parse({}, path, options)) whole;
    on_root(team, path,
            [&] { whole = parse(decode_text(read_bytes(path, options), path), path, options); });
    return whole;
}

}  // namespace

Owned<Mat> read_matrix(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
    const QuietErrors quiet;
    const Team team(comm);
    if (is_binary(path, team)) return load_matrix(path, options, team);
    return scattered(parse_on_root(parse_market_matrix, path, options, team), team);
}

Owned<Vec> read_vector(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
    const QuietErrors quiet;
    const Team team(comm);
    if (is_binary(path, team)) return load_vector(path, options, team);
    return scattered(parse_on_root(parse_market_vector, path, options, team), team);
}

}  // namespace talweg
