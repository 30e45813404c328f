#include <talweg/io.hpp>

#include "io/distribution.hpp"
#include "io/input_file.hpp"
#include "io/mps/reader.hpp"
#include "io/text.hpp"

namespace talweg {

using namespace internal;

LoadedProblem read_problem(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
    const QuietErrors quiet;
    const Team team(comm);
    WholeProblem whole;
    on_root(team, path, [&] {
        whole = parse_mps(decode_text(read_bytes(path, options), path), path, options);
    });
    LoadedProblem loaded = distribute_frame(whole, team);
    distribute_objective(whole, loaded, team);
    distribute_constraints(whole, loaded, team);
    return loaded;
}

}  // namespace talweg
