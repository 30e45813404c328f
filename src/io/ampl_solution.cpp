#include <algorithm>
#include <ostream>
#include <talweg/io.hpp>

#include "io/ampl_conventions.hpp"
#include "io/distribution.hpp"
#include "model/model.hpp"
#include "petsc/vectors.hpp"
#include "system/whole_file.hpp"

namespace talweg {

using namespace internal;

namespace {

constexpr int bad_input_code = 510;

/// AMPL reads the hundreds: solved, perhaps solved, infeasible, unbounded, limit, failure.
int result_code(Status status) {
    switch (status) {
        case Status::optimal:
            return 0;
        case Status::acceptable:
            return 100;
        case Status::infeasible:
            return 200;
        case Status::unbounded:
            return 300;
        case Status::iteration_limit:
            return 400;
        case Status::time_limit:
            return 401;
        case Status::interrupted:
            return 402;
        case Status::stalled:
            return 500;
        case Status::evaluation_error:
            return 501;
        case Status::linear_solver_failed:
            return 502;
    }
    return bad_input_code;
}

/// What the answer must repeat from the first two lines of the .nl file. It is read here, because
/// a file that the AMPL Solver Library cannot read gets an answer too.
struct Echo {
    std::vector<std::string> options{"1", "1", "0"};
    std::string tolerance{};  ///< follows the options where the second one is 3
    std::size_t variables = 0;
    std::size_t rows = 0;
};

Echo echo_of(const std::string& nl_path) {
    const std::string head = read_head(nl_path);
    Lines lines(head, nl_path);
    Fields fields;
    Echo echo;
    if (!lines.next()) return echo;
    split(lines.line().substr(0, lines.line().find('#')), fields);
    const std::size_t count = fields.empty() ? 0 : parse_count(fields[0].substr(1)).value_or(0);
    if (count >= 2 && count < fields.size()) {
        echo.options.assign(&fields[1], &fields[1] + count);
        if (echo.options[1] == "3")
            echo.tolerance = count + 1 < fields.size() ? fields[count + 1] : "0";
    }
    if (lines.next()) split(lines.line(), fields);
    if (fields.size() < 2) return echo;
    echo.variables = parse_count(fields[0]).value_or(0);
    echo.rows = parse_count(fields[1]).value_or(0);
    return echo;
}

/// Numbers for some of the variables.
struct Suffix {
    std::string name;
    std::vector<std::pair<std::size_t, double>> values{};
};

/// Under the names that Ipopt's and the LP solvers' users ask for. Zeros are listed too, or Pyomo
/// would find no entry for a bound that is not active.
std::vector<Suffix> bound_multipliers(const Problem& problem, Vec z, const Team& team) {
    const double sign = ampl_dual_sign(problem.objective.negated);
    const std::vector<double> both = gathered_on_root(z, team),
                              lower = gathered_on_root(problem.bounds.lower, team),
                              upper = gathered_on_root(problem.bounds.upper, team);
    Suffix below{"ipopt_zL_out"}, above{"ipopt_zU_out"}, reduced_costs{"rc"};
    for (std::size_t i = 0; i < lower.size() || i < upper.size(); ++i) {
        const double multiplier = both.empty() ? 0 : both[i];
        const auto add = [&](Suffix& suffix, double part) {
            suffix.values.emplace_back(i, part == 0 ? 0 : sign * part);
        };
        if (!lower.empty() && is_bound(lower[i])) add(below, std::min(multiplier, 0.0));
        if (!upper.empty() && is_bound(upper[i])) add(above, std::max(multiplier, 0.0));
        add(reduced_costs, multiplier);
    }
    return {below, above, reduced_costs};
}

void write_suffix(const Suffix& suffix, std::ostream& file) {
    constexpr int reals_of_variables = 4;
    if (suffix.values.empty()) return;
    file << "suffix " << reals_of_variables << ' ' << suffix.values.size() << ' '
         << suffix.name.size() + 1 << " 0 0\n"
         << suffix.name << '\n';
    for (const auto& [index, value] : suffix.values) file << index << ' ' << value << '\n';
}

struct Answer {
    std::string message;
    int code = bad_input_code;
    std::vector<double> duals{};
    std::vector<double> x{};
    std::vector<Suffix> suffixes{};
};

void write_answer(const std::string& nl_path, Answer answer, const Team& team) {
    // An empty line would end the message.
    std::ranges::replace(answer.message, '\n', ' ');
    write_whole_text(stub_of(nl_path) + ".sol", team, [&](std::ostream& file) {
        if (team.rank() != 0) return;
        const Echo echo = echo_of(nl_path);
        file << "Talweg: " << answer.message << "\n\nOptions\n"
             << echo.options.size() + (echo.tolerance.empty() ? 0 : 2) << '\n';
        for (const std::string& option : echo.options) file << option << '\n';
        file << std::max(echo.rows, answer.duals.size()) << '\n'
             << answer.duals.size() << '\n'
             << std::max(echo.variables, answer.x.size()) << '\n'
             << answer.x.size() << '\n';
        if (!echo.tolerance.empty()) file << echo.tolerance << '\n';
        file.precision(17);
        for (const double dual : answer.duals) file << dual << '\n';
        for (const double value : answer.x) file << value << '\n';
        file << "objno 0 " << answer.code << '\n';
        for (const Suffix& suffix : answer.suffixes) write_suffix(suffix, file);
    });
}

}  // namespace

void write_ampl_solution(const std::string& nl_path, const LoadedProblem& loaded,
                         const Result& result) {
    const QuietErrors quiet;
    const Team team(comm_of(loaded.x));
    Answer answer{.message = format("%s, objective %.15g after %" PetscInt_FMT " iterations: %s",
                                    to_string(result.status).c_str(), result.objective,
                                    result.iterations, result.message.c_str()),
                  .code = result_code(result.status),
                  .duals = gathered_on_root(result.y, team),
                  .x = gathered_on_root(loaded.x, team),
                  .suffixes = bound_multipliers(loaded.problem, result.z, team)};
    for (double& dual : answer.duals) dual *= ampl_dual_sign(loaded.problem.objective.negated);
    write_answer(nl_path, std::move(answer), team);
}

void write_ampl_failure(MPI_Comm comm, const std::string& nl_path, const std::string& message) {
    write_answer(nl_path, {.message = message}, Team(comm));
}

void write_ampl_failure(MPI_Comm comm, const std::string& nl_path, const CrossedSides& conflict) {
    write_answer(nl_path,
                 {std::string("infeasible: ") + conflict.what(), result_code(Status::infeasible)},
                 Team(comm));
}

}  // namespace talweg
