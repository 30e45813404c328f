#pragma once

#include <memory>
#include <string>
#include <talweg/owned.hpp>
#include <talweg/problem.hpp>
#include <vector>

// File readers. Link the target Talweg::io.

namespace talweg {

/// A distributed problem from a file, with everything that it refers to.
struct LoadedProblem {
    Problem problem{};
    Owned<Vec> x{};  ///< the start point, in the file's variable order
    std::string name{};
    std::vector<std::string> variable_names{};    ///< of this rank's variables; may be empty
    std::vector<std::string> constraint_names{};  ///< of this rank's rows; may be empty
    std::vector<std::string> warnings{};
    std::shared_ptr<void> storage{};  ///< keeps the vectors and matrices of `problem` alive
};

struct ReadOptions {
    /// Treat integer variables as continuous, in place of refusing the file.
    bool relax_integers = false;
};

/// Reads an MPS, QPS or .nl file, plain or gzipped. Collective; throws Error on every rank.
LoadedProblem read_problem(MPI_Comm comm, const std::string& path, const ReadOptions& options = {});

}  // namespace talweg
