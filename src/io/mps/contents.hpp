#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/whole_problem.hpp"

namespace talweg::internal {

/// What the sections of an MPS file say, line by line. Names point into the file's text.
struct MpsContents {
    struct Row {
        std::string_view name;
        char kind;         ///< n, l, g or e
        std::size_t line;  ///< the last one that bears on its sides
        std::optional<double> rhs{};
        std::optional<double> range{};
    };
    struct Column {
        std::string_view name;
        std::size_t line;  ///< likewise
        bool integer = false;
        std::optional<double> lower{};
        double upper = HUGE_VAL;
    };
    /// Entries in the order of the file, with the line of each.
    struct Entries {
        std::vector<Entry> entries;
        std::vector<std::size_t> lines;

        void add(const Entry& entry, std::size_t line) {
            entries.push_back(entry);
            lines.push_back(line);
        }
    };

    std::string path;
    std::string_view name;
    bool maximize = false;
    std::vector<Row> rows;  ///< with the N rows
    std::optional<PetscInt> objective;
    std::vector<Column> columns;
    Entries coefficients;
    Entries quadratic;
    bool lists_both_triangles = false;  ///< QMATRIX, and not QUADOBJ
    std::vector<std::string> warnings;
};

/// Applies the format's conventions: ranges, default bounds, the triangles of Q.
WholeProblem interpret(const MpsContents& contents, const ReadOptions& options);

}  // namespace talweg::internal
