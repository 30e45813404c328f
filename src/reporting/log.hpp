#pragma once

#include <fstream>
#include <string>
#include <talweg/options.hpp>

#include "model/model.hpp"

namespace talweg::internal {

/// What a run tells as it goes: the monitor's lines and the history's rows, each flushed at once.
class Log {
public:
    Log(const Options& options, const Model& model) : options_(options), model_(model) {}

    /// A resumed run keeps the history's rows from before the iteration that it starts at.
    void begin(Method method, const std::string& description, PetscInt first_iteration,
               PetscInt linear_iterations);
    /// Prints the method's description again, if it has changed.
    void describe(const std::string& description);
    /// `iterate.objective` is as the user is to see it.
    void iteration(const Iterate& iterate, PetscInt linear_iterations, const char* note);
    void warn(const std::string& warning) const { print("Warning: " + warning); }
    /// For what the user has asked for apart from the monitor.
    void print_always(const std::string& line) const;
    void summary(const Result& result) const;
    /// Empty unless a row of the history could not be written.
    [[nodiscard]] std::string trouble() const;

private:
    void print(const std::string& line) const;
    void open_history(PetscInt first_iteration);

    const Options& options_;
    const Model& model_;
    std::string description_;
    std::ofstream history_;
    PetscInt lines_ = 0;
    PetscInt linear_iterations_ = 0;
};

}  // namespace talweg::internal
