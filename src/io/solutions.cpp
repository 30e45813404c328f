#include <talweg/io.hpp>
#include <unordered_map>

#include "io/distribution.hpp"
#include "io/input_file.hpp"
#include "io/solution_file.hpp"
#include "io/text.hpp"
#include "petsc/vectors.hpp"
#include "system/whole_file.hpp"

namespace talweg {

using namespace internal;

namespace {

Vec row_layout(const Problem& problem) {
    return problem.constraints.lower ? problem.constraints.lower : problem.constraints.upper;
}

/// c(x), or null where it has no value.
Owned<Vec> row_values(const LoadedProblem& loaded, Team& team) {
    const Constraints& rows = loaded.problem.constraints;
    if (!row_layout(loaded.problem)) return {};
    Owned<Vec> c = filled_like(row_layout(loaded.problem));
    bool rejected = false;
    try {
        rows.value ? rows.value(loaded.x, c) : check(MatMult(rows.jacobian.matrix, loaded.x, c));
    } catch (const PointRejected&) {
        rejected = true;
    }
    return team.any(rejected) ? Owned<Vec>() : c;
}

std::string size_mismatch(const std::string& path, std::size_t given, std::size_t wanted,
                          const char* things) {
    return format("%s has %zu %s, but the problem has %zu", path.c_str(), given, things, wanted);
}

/// Where each variable or row of the problem is in an earlier solution: by name where both have
/// names, so that the model may have been edited since, and else by position.
class Matching {
public:
    Matching(const SolutionTable& earlier, const std::vector<std::string>& names, std::size_t size)
        : source_(size, absent) {
        if (earlier.names.empty() || names.empty() || earlier.names == names) {
            for (; earlier.size == size && found_ < size; ++found_) source_[found_] = found_;
            return;
        }
        std::unordered_map<std::string_view, std::size_t> position;
        for (std::size_t k = 0; k < earlier.size; ++k) position.emplace(earlier.names[k], k);
        for (std::size_t i = 0; i < size; ++i) {
            const auto match = position.find(names[i]);
            if (match == position.end()) continue;
            source_[i] = match->second;
            ++found_;
        }
    }

    [[nodiscard]] std::size_t found() const { return found_; }

    /// The earlier column in the problem's order, over `rest` or zeros. Empty if it gives nothing.
    [[nodiscard]] std::vector<double> carry(const std::vector<double>& column,
                                            std::vector<double> rest = {}) const {
        if (column.empty() || found_ == 0) return {};
        rest.resize(source_.size());
        for (std::size_t i = 0; i < source_.size(); ++i) {
            if (source_[i] != absent) rest[i] = column[source_[i]];
        }
        return rest;
    }

private:
    static constexpr std::size_t absent = SIZE_MAX;
    std::vector<std::size_t> source_;
    std::size_t found_ = 0;
};

Owned<Vec> scattered_if_any(const std::vector<double>& whole, const Team& team) {
    return from_root(whole.empty(), team) ? Owned<Vec>() : scattered(whole, team);
}

void start_from_solution(const std::string& path, LoadedProblem& loaded, const ReadOptions& options,
                         const Team& team) {
    const std::vector<std::string> variable_names = gathered_on_root(loaded.variable_names, team);
    const std::vector<std::string> row_names = gathered_on_root(loaded.constraint_names, team);
    Vec rows = row_layout(loaded.problem);
    std::vector<double> x = gathered_on_root(loaded.x, team);
    std::vector<double> y;
    std::vector<double> z;
    double barrier_parameter = 0;
    std::string warning;
    on_root(team, path, [&] {
        const SolutionFile earlier =
            parse_solution(decode_text(read_bytes(path, options), path), path);
        const Matching variables(earlier.variables, variable_names, x.size());
        if (variables.found() == 0) {
            throw Error(earlier.variables.size == x.size()
                            ? path + " names none of the problem's variables"
                            : size_mismatch(path, earlier.variables.size, x.size(), "variables"));
        }
        if (variables.found() < x.size()) {
            warning = format("%s has no value for %zu of the %zu variables", path.c_str(),
                             x.size() - variables.found(), x.size());
        }
        x = variables.carry(earlier.variables.values, x);
        // The multipliers of a problem without a solution have run off to infinity.
        if (is_any_of(earlier.status, {"infeasible", "unbounded"})) return;
        z = variables.carry(earlier.variables.multipliers);
        y = Matching(earlier.constraints, row_names, rows ? global_size(rows) : 0)
                .carry(earlier.constraints.multipliers);
        barrier_parameter = earlier.barrier_parameter;
    });
    check(VecCopy(scattered(x, team), loaded.x));
    loaded.y = scattered_if_any(y, team);
    loaded.z = scattered_if_any(z, team);
    loaded.barrier_parameter = from_root(barrier_parameter, team);
    warning = team.first_text(warning);
    if (!warning.empty()) loaded.warnings.push_back(warning);
}

}  // namespace

void read_start(const std::string& path, LoadedProblem& loaded, const ReadOptions& options) {
    const QuietErrors quiet;
    const Team team(comm_of(loaded.x));
    if (extension_of(path) == ".json") return start_from_solution(path, loaded, options, team);
    const Owned<Vec> start = read_vector(team.comm(), path, options);
    if (global_size(start) != global_size(loaded.x)) {
        throw Error(size_mismatch(path, global_size(start), global_size(loaded.x), "variables"));
    }
    check(VecCopy(start, loaded.x));
}

void check_writable(MPI_Comm comm, const std::string& path) { require_writable(path, Team(comm)); }

void write_solution(const std::string& path, const LoadedProblem& loaded, const Result& result) {
    const QuietErrors quiet;
    Team team(comm_of(loaded.x));
    const auto table_of = [&](Vec layout, const std::vector<std::string>& names, Vec values,
                              Vec multipliers, Status certified) {
        Vec certificate =
            result.status == certified ? static_cast<Vec>(result.certificate) : nullptr;
        return SolutionTable{.size = static_cast<std::size_t>(layout ? global_size(layout) : 0),
                             .names = gathered_on_root(names, team),
                             .values = gathered_on_root(values, team),
                             .multipliers = gathered_on_root(multipliers, team),
                             .certificate = gathered_on_root(certificate, team)};
    };
    const SolutionFile solution{
        .problem = loaded.name,
        .status = to_string(result.status),
        .message = result.message,
        .maximize = loaded.problem.objective.negated,
        .objective = result.objective,
        .barrier_parameter = result.barrier_parameter,
        .variables =
            table_of(loaded.x, loaded.variable_names, loaded.x, result.z, Status::unbounded),
        .constraints = table_of(row_layout(loaded.problem), loaded.constraint_names,
                                row_values(loaded, team), result.y, Status::infeasible)};
    write_whole_text(path, team, [&](std::ostream& file) {
        if (team.rank() == 0) print_solution(solution, file);
    });
}

}  // namespace talweg
