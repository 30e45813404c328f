#include "io/nl/reader.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "io/ampl_conventions.hpp"
#include "io/distribution.hpp"
#include "io/input_file.hpp"
#include "io/nl/callbacks.hpp"
#include "io/nl/source.hpp"
#include "io/text.hpp"

namespace talweg::internal {

namespace {

std::string decoded(std::string bytes, const std::string& path,
                    std::vector<std::string>& warnings) {
    const bool binary = std::string_view(bytes).substr(0, 1).find_first_of("bBhHzZ") == 0;
    if (binary) return bytes;
    std::string text = decode_text(std::move(bytes), path);
    if (!text.empty() && !text.ends_with('\n')) {
        warnings.push_back(path + ": the last line has no end, so the file may be truncated");
    }
    text.resize(text.find_last_not_of(" \t\n") + 1);
    return text.empty() ? text : text + '\n';
}

/// The first lines of a .col or .row file, if there is one and it is long enough.
std::vector<std::string> read_names(const std::string& path, PetscInt count,
                                    const ReadOptions& options,
                                    std::vector<std::string>& warnings) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return {};
    const std::string text = decode_text(read_bytes(path, options), path);
    std::vector<std::string> names;
    for (Lines lines(text, path); std::ssize(names) < count && lines.next();) {
        names.emplace_back(trimmed(lines.line()));
    }
    if (std::ssize(names) == count) return names;
    warnings.push_back(path + " has too few names for this model, and is ignored");
    return {};
}

/// The first variable or row that can take no value, or nothing.
std::string contradiction_in(const NlModel& model) {
    for (const auto& [sides, noun] :
         {std::pair(&model.variables, "variable"), {&model.rows, "row"}}) {
        for (PetscInt i = 0; i < sides->size(); ++i) {
            if (std::string fault = sides->contradiction(i, noun); !fault.empty()) return fault;
        }
    }
    return {};
}

/// Null if there is none but zeros.
Owned<Vec> start_multipliers(const std::vector<double>& duals, bool maximize, const Team& team) {
    if (std::ranges::all_of(duals, [](double dual) { return dual == 0; })) return {};
    Owned<Vec> multipliers = scattered(duals, team);
    check(VecScale(multipliers, ampl_dual_sign(maximize)));
    return multipliers;
}

/// A scaling factor brings its variable or row near 1.
Owned<Vec> typical_sizes(std::vector<double> factors, const Team& team) {
    for (double& factor : factors) factor = std::isnormal(factor) ? 1 / std::abs(factor) : 0;
    return factors.empty() ? Owned<Vec>() : scattered(factors, team);
}

/// Values and derivatives at the origin are the coefficients of whatever is linear or quadratic.
void take_coefficients(NlModel& model, WholeProblem& whole) {
    model.move_to(std::vector<double>(model.variables.size()));
    const NlModel::Values constants = model.constraints();
    for (PetscInt i = 0; i < whole.rows.size(); ++i) {
        whole.rows.lower[i] -= constants[i];
        whole.rows.upper[i] -= constants[i];
    }
    model.jacobian();
    whole.constraints = model.jacobian_pattern;
    if (!model.quadratic_objective) return;
    whole.constant = model.objective();
    const NlModel::Values linear = model.gradient();
    whole.linear.assign(linear.begin(), linear.end());
    model.hessian(1, {});
    whole.quadratic = model.hessian_pattern;
}

void describe(NlModel& model, const std::string& path, const ReadOptions& options,
              WholeProblem& whole) {
    const std::string stub = stub_of(path);
    std::vector<std::string>& warnings = whole.warnings;
    model.variables.names = read_names(stub + ".col", model.variables.size(), options, warnings);
    model.rows.names = read_names(stub + ".row", model.rows.size(), options, warnings);
    settle_integers(model.integers, model.variables, path, options, warnings);
    if (model.objectives > 1) warnings.push_back(path + ": only the first objective counts");

    whole.name = std::filesystem::path(stub).filename();
    whole.maximize = model.maximize;
    whole.variables = model.variables;
    whole.rows = model.rows;
    if (!model.linear_rows) return;
    try {
        take_coefficients(model, whole);
    } catch (const PointRejected&) {
        // A subexpression of the objective can spoil the origin for the constraints too.
        whole.rows = model.rows;
        model.linear_rows = whole.rows.size() == 0;
        model.quadratic_objective = false;
    }
}

void broadcast(std::string& bytes, const Team& team) {
    constexpr std::size_t part = std::size_t{1} << 30;  // MPI counts in int
    bytes.resize(from_root(bytes.size(), team));
    for (std::size_t at = 0; at < bytes.size(); at += part) {
        const auto count = static_cast<int>(std::min(part, bytes.size() - at));
        check_mpi(MPI_Bcast(&bytes[at], count, MPI_CHAR, 0, team.comm()));
    }
}

}  // namespace

LoadedProblem read_nl(std::string bytes, const std::string& path, const ReadOptions& options,
                      const Team& team) {
    WholeProblem whole;
    on_root(team, path, [&] {
        bytes = decoded(std::move(bytes), path, whole.warnings);
        NlSource(bytes, path).try_out();
    });
    broadcast(bytes, team);
    std::shared_ptr<NlModel> model;
    on_each_rank(team, path, [&] { model = NlSource(bytes, path).load(); });
    on_root(team, path, [&] { describe(*model, path, options, whole); });
    const std::string contradiction = team.first_text(contradiction_in(*model));
    if (!contradiction.empty()) throw CrossedSides(path + ": " + contradiction);
    model->linear_rows = from_root(model->linear_rows, team);

    LoadedProblem loaded = distribute_frame(whole, team);
    if (model->linear_rows) distribute_constraints(whole, loaded, team);
    if (model->linear_rows && from_root(model->quadratic_objective, team)) {
        distribute_objective(whole, loaded, team);
    }
    attach_callbacks(model, loaded, team);
    loaded.x = scattered(model->start, team);
    loaded.y = start_multipliers(model->start_duals, model->maximize, team);
    loaded.z = start_multipliers(model->start_bound_duals, model->maximize, team);
    Storage& storage = storage_of(loaded);
    loaded.problem.typical = {storage.keep(typical_sizes(model->variable_factors, team)),
                              storage.keep(typical_sizes(model->row_factors, team))};
    return loaded;
}

}  // namespace talweg::internal
