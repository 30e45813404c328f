#include "reporting/outputs.hpp"

#include <array>
#include <charconv>
#include <vector>

#include "petsc/channel.hpp"
#include "petsc/natural_order.hpp"
#include "petsc/vectors.hpp"
#include "reporting/report.hpp"
#include "system/whole_file.hpp"

namespace talweg::internal {

namespace {

bool has_extension(const std::string& path, const std::string& extension) {
    PetscBool same = PETSC_FALSE;
    if (path.size() < extension.size()) return false;
    check(PetscStrcasecmp(path.c_str() + path.size() - extension.size(), extension.c_str(), &same));
    return same;
}

/// Hands rank 0 one rank's entries at a time, so that it never holds the whole vector.
void stream_to_root(Vec v, const Team& team,
                    const std::function<void(std::span<const PetscReal>)>& take) {
    const Reading own(v);
    const PetscInt* starts = nullptr;
    check(VecGetOwnershipRanges(v, &starts));
    const Channel channel(team.comm());
    if (team.rank() != 0) return channel.send(std::as_bytes(std::span(own)), 0);
    take(own);
    std::vector<PetscReal> part;
    for (int rank = 1; rank < team.size(); ++rank) {
        part.resize(starts[rank + 1] - starts[rank]);
        channel.receive(std::as_writable_bytes(std::span(part)), rank);
        take(part);
    }
}

void write_matrix_market(Vec x, std::ostream& file, const Team& team) {
    file << "%%MatrixMarket matrix array real general\n"
         << std::to_string(global_size(x)) << " 1\n";
    stream_to_root(x, team, [&](std::span<const PetscReal> entries) {
        std::array<char, 32> text{};
        for (const PetscReal entry : entries) {
            const char* end = std::to_chars(text.data(), text.data() + text.size(), entry).ptr;
            file.write(text.data(), end - text.data()).put('\n');
        }
    });
}

/// The format of VecView. A viewer would leave the other ranks waiting if rank 0's disk were full.
void write_petsc_binary(Vec x, std::ostream& file, const Team& team) {
    const auto write_big_endian = [&]<class T>(std::vector<T> values, PetscDataType type) {
        if (!PetscBinaryBigEndian()) {
            check(PetscByteSwap(values.data(), type, static_cast<PetscInt>(values.size())));
        }
        file.write(reinterpret_cast<const char*>(values.data()),
                   static_cast<std::streamsize>(values.size() * sizeof(T)));
    };
    write_big_endian(std::vector<PetscInt>{VEC_FILE_CLASSID, global_size(x)}, PETSC_INT);
    stream_to_root(x, team, [&](std::span<const PetscReal> entries) {
        write_big_endian(std::vector(entries.begin(), entries.end()), PETSC_REAL);
    });
}

}  // namespace

void check_outputs(const Options& options, const Team& team) {
    const std::string& solution = options.solution;
    if (!solution.empty() && !has_extension(solution, ".mtx") && !has_extension(solution, ".bin")) {
        throw Error("cannot write " + solution + ": a solution file ends in .mtx or .bin");
    }
    require_writable(solution, team);
    require_writable(options.report, team);
    require_writable(options.history, team);
}

void write_outputs(const Options& options, Vec x, Result& result, Team& team) {
    const auto write = [&](const std::string& path,
                           const std::function<void(std::ostream&)>& body) {
        try {
            if (!path.empty()) write_whole_text(path, team, body);
        } catch (const std::exception& error) {
            const std::string text = message_of(error);
            result.warnings.push_back(is_of_lost_output(text) ? text : cannot_write(path, text));
        }
    };
    write(options.solution, [&](std::ostream& file) {
        const bool text = has_extension(options.solution, ".mtx");
        NaturalOrder order(x, team);
        (text ? write_matrix_market : write_petsc_binary)(order.gather(x), file, team);
    });
    write(options.report, [&](std::ostream& file) { file << report_of(result, team.size()); });
}

void leave_report(const Options& options, const Result& result, const Team& team) noexcept {
    if (options.report.empty()) return;
    try {
        write_whole_text(options.report, Team(MPI_COMM_SELF),
                         [&](std::ostream& file) { file << report_of(result, team.size()); });
    } catch (const std::exception&) {
        // The cause of the end is still printed.
    }
}

}  // namespace talweg::internal
