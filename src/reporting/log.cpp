#include "reporting/log.hpp"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "petsc/errors.hpp"
#include "system/patient_reading.hpp"
#include "system/whole_file.hpp"

namespace talweg::internal {

namespace {

std::string counted(PetscInt count, const char* one, const char* many) {
    return std::to_string(count) + " " + (count == 1 ? one : many);
}

std::string short_number(PetscReal value) { return value == 0 ? "-" : format("%.2e", value); }

constexpr const char* history_heading =
    "iteration,objective,stationarity,feasibility,complementarity,barrier_parameter,step,"
    "linear_iterations,seconds";

/// The bytes of a history's heading and of its whole rows before an iteration. Nothing if it is
/// there, but cannot be read.
std::optional<std::uintmax_t> length_before(const std::string& path, PetscInt iteration) {
    std::uintmax_t length = 0;
    const std::string fault = patiently([&] {
        std::ifstream file(path);
        if (!file) return errno == ENOENT ? "" : "it cannot be opened";
        length = 0;
        for (std::string row; std::getline(file, row) && !file.eof(); length += row.size() + 1) {
            if (length == 0 ? row != history_heading : std::atoll(row.c_str()) >= iteration) break;
        }
        return file.bad() ? "it cannot be read" : "";
    });
    return fault.empty() ? std::optional(length) : std::nullopt;
}

}  // namespace

void Log::print(const std::string& line) const {
    if (options_.monitor) print_always(line);
}

void Log::print_always(const std::string& line) const {
    if (model_.team().rank() != 0) return;
    std::fprintf(PETSC_STDOUT, "%s\n", line.c_str());
    std::fflush(PETSC_STDOUT);
}

/// Rows that stay are never rewritten, so that a kill cannot lose them.
void Log::open_history(PetscInt first_iteration) {
    const std::string& path = options_.history;
    std::optional<std::uintmax_t> kept = 0;
    if (!is_stream(path)) {
        if (first_iteration > 0) kept = length_before(path, first_iteration);
        std::error_code absent;
        if (kept) std::filesystem::resize_file(path, *kept, absent);
    }
    history_.open(path, std::ios::app);
    if (kept == 0U) history_ << history_heading << '\n' << std::flush;
}

void Log::begin(Method method, const std::string& description, PetscInt first_iteration,
                PetscInt linear_iterations) {
    linear_iterations_ = linear_iterations;
    if (!options_.history.empty() && model_.team().rank() == 0) open_history(first_iteration);
    if (!options_.monitor) return;
    const Traits& traits = model_.traits();
    print("Talweg: " + counted(traits.variables, "variable", "variables") +
          (traits.bounds ? " with bounds, "
           : traits.set  ? " in a set, "
                         : ", ") +
          counted(traits.equalities, "equality", "equalities") + ", " +
          counted(traits.inequalities, "inequality", "inequalities") + ", on " +
          counted(model_.team().size(), "rank", "ranks"));
    print("Method: " + to_string(method) +
          (options_.method == Method::automatic ? " (picked by auto), " : ", ") + description);
    if (first_iteration > 0) print("Resumed from iteration " + std::to_string(first_iteration));
    description_ = description;
}

void Log::describe(const std::string& description) {
    if (std::exchange(description_, description) != description) print("Now: " + description);
}

void Log::iteration(const Iterate& iterate, PetscInt linear_iterations, const char* note) {
    const Residuals& residuals = iterate.relative_residuals;
    const auto k = static_cast<long long>(iterate.iteration);
    if (history_.is_open()) {
        history_ << format("%lld,%.17g,%.6e,%.6e,%.6e,%.6e,%.17g,%lld,%.6f\n", k, iterate.objective,
                           residuals.stationarity, residuals.feasibility, residuals.complementarity,
                           iterate.barrier_parameter, iterate.step,
                           static_cast<long long>(linear_iterations), iterate.seconds)
                 << std::flush;
    }
    if (!options_.monitor) return;
    if (lines_++ % 40 == 0) {
        print(format("\n%6s %16s %9s %9s %9s %9s %9s %6s %8s", "iter", "objective", "infeas",
                     "station", "compl", "mu", "step", "linear", "seconds"));
    }
    print(format("%6lld %16.9e %9.2e %9.2e %9s %9s %9s %6lld %8.2f%s%s", k, iterate.objective,
                 residuals.feasibility, residuals.stationarity,
                 short_number(residuals.complementarity).c_str(),
                 short_number(iterate.barrier_parameter).c_str(),
                 short_number(iterate.step).c_str(),
                 static_cast<long long>(linear_iterations - linear_iterations_), iterate.seconds,
                 *note ? "  " : "", note));
    linear_iterations_ = linear_iterations;
}

void Log::summary(const Result& result) const {
    if (!options_.monitor) return;
    const auto residual = [&](const char* name, PetscReal Residuals::*field) {
        print(format("%-16s %.2e (relative %.2e)", name, result.residuals.*field,
                     result.relative_residuals.*field));
    };
    print("\nStatus           " + to_string(result.status) + ": " + result.message);
    print(format("Objective        %.10e", result.objective));
    residual("Infeasibility", &Residuals::feasibility);
    residual("Stationarity", &Residuals::stationarity);
    residual("Complementarity", &Residuals::complementarity);
    print("Iterations       " + std::to_string(result.iterations) + ", with " +
          std::to_string(result.linear_iterations) + " linear (at most " +
          std::to_string(result.max_linear_iterations) + " in a solve)");
    print(format("Time and memory  %.3f s, %.0f MB", result.seconds, result.peak_memory_mb));
    for (const std::string& warning : result.warnings) warn(warning);
}

std::string Log::trouble() const {
    return history_.fail() ? cannot_write(options_.history, "rows of the history are missing") : "";
}

}  // namespace talweg::internal
