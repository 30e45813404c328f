#include "io/mps/contents.hpp"

#include <algorithm>
#include <utility>

#include "io/text.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

double as_side(double value) {
    return std::abs(value) < infinite_side ? value : std::copysign(HUGE_VAL, value);
}

std::pair<double, double> sides_of(const MpsContents::Row& row) {
    const double rhs = as_side(row.rhs.value_or(0));
    const double range = as_side(row.range.value_or(row.kind == 'e' ? 0 : HUGE_VAL));
    const double width = std::abs(range);
    const bool downward = row.kind == 'l' || (row.kind == 'e' && range < 0);
    if (downward) return {std::isinf(width) ? -HUGE_VAL : rhs - width, rhs};
    return {rhs, std::isinf(width) ? HUGE_VAL : rhs + width};
}

/// Something odd that may recur, of which one warning tells.
class Oddity {
public:
    template <class Describe>
    void note(std::size_t line, Describe describe) {
        if (count_++ > 0) return;
        line_ = line;
        text_ = describe();
    }
    void report(const std::string& path, std::vector<std::string>& warnings) const {
        if (count_ == 0) return;
        const std::string others = count_ > 1 ? format(" (and %zu more such)", count_ - 1) : "";
        warnings.push_back(located(path, line_, text_ + others));
    }

private:
    std::size_t count_ = 0;
    std::size_t line_ = 0;
    std::string text_;
};

class Interpreter {
public:
    explicit Interpreter(const MpsContents& contents)
        : file_(contents),
          problem_{.name = std::string(contents.name),
                   .maximize = contents.maximize,
                   .warnings = contents.warnings} {}

    WholeProblem run(const ReadOptions& options) {
        take_variables(options);
        take_rows();
        take_coefficients();
        take_quadratic();
        return std::move(problem_);
    }

private:
    void add(NamedSides& sides, const char* noun, std::string_view name,
             std::pair<double, double> range, std::size_t line) const {
        sides.names.emplace_back(name);
        sides.lower.push_back(range.first);
        sides.upper.push_back(range.second);
        const std::string fault = sides.contradiction(sides.size() - 1, noun);
        if (!fault.empty()) throw FileError(file_.path, line, fault);
    }

    void take_variables(const ReadOptions& options) {
        std::vector<PetscInt> integers;
        Oddity freed;
        for (const MpsContents::Column& column : file_.columns) {
            double lower = as_side(column.lower.value_or(0));
            if (!column.lower && column.upper < 0) {
                lower = -HUGE_VAL;
                freed.note(column.line, [&] {
                    return in_quotes(column.name) +
                           " has a negative upper bound and no lower one, so its lower bound is "
                           "-infinity and not 0";
                });
            }
            if (column.integer) integers.push_back(problem_.variables.size());
            add(problem_.variables, "variable", column.name, {lower, as_side(column.upper)},
                column.line);
        }
        freed.report(file_.path, problem_.warnings);
        settle_integers(integers, problem_.variables, file_.path, options, problem_.warnings);
    }

    void take_rows() {
        Oddity dropped;
        for (const MpsContents::Row& row : file_.rows) {
            const bool is_objective = std::ssize(constraint_of_row_) == file_.objective;
            constraint_of_row_.push_back(row.kind == 'n' ? no_constraint : problem_.rows.size());
            if (is_objective) {
                problem_.constant = row.rhs ? -*row.rhs : 0;
                if (std::isfinite(problem_.constant)) continue;
                throw FileError(file_.path, row.line, "the objective's constant is not finite");
            }
            if (row.kind != 'n') {
                add(problem_.rows, "row", row.name, sides_of(row), row.line);
                continue;
            }
            dropped.note(row.line, [&] {
                return "the N row " + in_quotes(row.name) + " is not the objective, and is ignored";
            });
        }
        dropped.report(file_.path, problem_.warnings);
    }

    void take_coefficients() {
        const auto& [entries, lines] = file_.coefficients;
        const PetscInt width = problem_.variables.size();
        problem_.linear.resize(width);
        std::vector<Entry> kept;
        kept.reserve(entries.size());
        Oddity repeated;
        const Entry* previous = nullptr;
        const auto height = static_cast<PetscInt>(file_.rows.size());
        for (const PetscInt k : row_major_order(entries, height, width)) {
            const Entry& entry = entries[k];
            if (previous && previous->row == entry.row && previous->column == entry.column) {
                repeated.note(lines[k], [&] {
                    return "column " + problem_.variables.label(entry.column) +
                           " has a second entry in row " + in_quotes(file_.rows[entry.row].name) +
                           ": they are added";
                });
            }
            previous = &entry;
            const PetscInt row = constraint_of_row_[entry.row];
            if (entry.row == file_.objective) problem_.linear[entry.column] += entry.value;
            if (row != no_constraint && entry.value != 0) {
                kept.push_back({row, entry.column, entry.value});
            }
        }
        repeated.report(file_.path, problem_.warnings);
        problem_.constraints = compress(kept, problem_.rows.size(), width);
    }

    /// What the file says of Q(i, j) and of Q(j, i), for i >= j.
    struct Pair {
        Entry place;
        std::optional<double> below{};
        std::optional<double> above{};
        std::size_t line = 0;
    };

    [[nodiscard]] std::string label(const Pair& pair) const {
        return "the entry of " + problem_.variables.label(pair.place.row) + " and " +
               problem_.variables.label(pair.place.column);
    }

    double value_of(const Pair& pair) {
        const double below = pair.below.value_or(0);
        const double above = pair.above.value_or(0);
        if (pair.place.row == pair.place.column) return below;
        const bool both = pair.below && pair.above;
        if (!both && !file_.lists_both_triangles) return below + above;
        if (std::abs(below - above) > 1e-9 * std::abs(below)) {
            throw FileError(
                file_.path, pair.line,
                label(pair) +
                    format(" is %.15g in one triangle and %.15g in the other: ", below, above) +
                    "QMATRIX lists both triangles of a symmetric Q, and QUADOBJ one");
        }
        if (!file_.lists_both_triangles) {
            mirrored_.note(pair.line, [&] {
                return "QUADOBJ should list one triangle, but has " + label(pair) +
                       " in both: it counts once, as under QMATRIX";
            });
        }
        return below;
    }

    void take_quadratic() {
        const auto& [entries, lines] = file_.quadratic;
        const PetscInt size = problem_.variables.size();
        const std::vector<Entry> folded = folded_below_diagonal(entries);
        const std::vector<PetscInt> order = row_major_order(folded, size, size);
        std::vector<Entry> full;
        Oddity repeated;
        for (auto k = order.begin(); k != order.end();) {
            Pair pair{folded[*k]};
            const PetscInt i = pair.place.row;
            const PetscInt j = pair.place.column;
            for (; k != order.end() && folded[*k].row == i && folded[*k].column == j; ++k) {
                std::optional<double>& side = entries[*k].row == i ? pair.below : pair.above;
                pair.line = lines[*k];
                if (side) {
                    repeated.note(pair.line,
                                  [&] { return label(pair) + " is repeated: they are added"; });
                }
                side = side.value_or(0) + entries[*k].value;
            }
            const double value = value_of(pair);
            if (value != 0) full.push_back({i, j, value});
            if (value != 0 && i != j) full.push_back({j, i, value});
        }
        repeated.report(file_.path, problem_.warnings);
        mirrored_.report(file_.path, problem_.warnings);
        problem_.quadratic = compress(full, size, size);
    }

    static constexpr PetscInt no_constraint = -1;

    const MpsContents& file_;
    WholeProblem problem_;
    std::vector<PetscInt> constraint_of_row_;
    Oddity mirrored_;
};

}  // namespace

WholeProblem interpret(const MpsContents& contents, const ReadOptions& options) {
    return Interpreter(contents).run(options);
}

}  // namespace talweg::internal
