#pragma once

#include <string>
#include <talweg/io.hpp>
#include <vector>

namespace talweg::cli {

/// A command line, understood.
struct Arguments {
    enum class Action { solve, help, version, list_options };

    Action action = Action::solve;
    std::string file{};  ///< empty where `matrices` holds the problem
    MatrixFiles matrices{};
    bool has_matrices = false;
    std::string start{};
    ReadOptions read{};
    bool ampl = false;
    bool warm_start = true;  ///< from the multipliers in the problem's file
    std::string warning{};
    std::vector<std::string> flags{};  ///< for PETSc's options database
    /// The first thing wrong with it. It is reported once MPI runs, so that one rank tells.
    std::string fault{};
};

/// `ampl_options` is the value of the environment variable talweg_options.
Arguments parse_arguments(const std::vector<std::string>& words, const std::string& ampl_options);

extern const char* const usage;

}  // namespace talweg::cli
