#include "io/matrix_market.hpp"

#include <algorithm>
#include <utility>

#include "io/input_file.hpp"
#include "io/text.hpp"

namespace talweg::internal {

namespace {

using std::to_string;

class Parser {
public:
    Parser(std::string_view text, const std::string& path, const ReadOptions& options,
           bool is_vector)
        : lines_(text, path), is_vector_(is_vector) {
        read_banner();
        read_sizes(dimension_limit(text.size(), options), options);
        coordinate_ ? read_coordinates() : read_array();
        if (next_data()) lines_.fail("more entries than the " + to_string(count_) + " announced");
        if (mirror_ != 0) add_other_triangle();
    }

    PetscInt height = 0;
    PetscInt width = 0;
    std::vector<Entry> entries;

private:
    bool next_data() {
        while (lines_.next()) {
            split(lines_.line().substr(0, lines_.line().find('%')), fields_);
            if (!fields_.empty()) return true;
        }
        return false;
    }

    void read_banner() {
        while (fields_.empty() && lines_.next()) split(lines_.line(), fields_);
        if (fields_.empty()) lines_.fail("the file is empty");
        if (fields_.size() < 5 || !is_any_of(fields_[0], {"%%MatrixMarket", "%MatrixMarket"}) ||
            !is_keyword(fields_[1], "matrix") || !is_any_of(fields_[2], {"coordinate", "array"})) {
            lines_.fail("expected a first line such as '%%MatrixMarket matrix array real general'" +
                        (", but found " + in_quotes(lines_.line())));
        }
        coordinate_ = is_keyword(fields_[2], "coordinate");
        pattern_ = coordinate_ && is_keyword(fields_[3], "pattern");
        if (!pattern_ &&
            !is_any_of(fields_[3], {"real", "double", "integer", "unsigned-integer"})) {
            lines_.fail("entries of the type " + in_quotes(fields_[3]) + " are not supported");
        }
        if (is_any_of(fields_[4], {"symmetric", "hermitian"})) mirror_ = 1;
        if (is_keyword(fields_[4], "skew-symmetric")) mirror_ = -1;
        if (mirror_ == 0 && !is_keyword(fields_[4], "general")) {
            lines_.fail(in_quotes(fields_[4]) +
                        " is none of general, symmetric and skew-symmetric");
        }
    }

    [[nodiscard]] std::size_t count_in(std::string_view field) const {
        if (const auto count = parse_count(field)) return *count;
        lines_.fail(in_quotes(field) + " is not a size or an index");
    }

    void read_sizes(std::size_t limit, const ReadOptions& options) {
        if (!next_data()) lines_.fail("the file ends before its sizes: it is truncated");
        expect_fields(coordinate_ ? 3 : 2, coordinate_ ? "the numbers of rows, columns and entries"
                                                       : "the numbers of rows and columns");
        const std::size_t rows = count_in(fields_[0]);
        const std::size_t columns = count_in(fields_[1]);
        const std::string shape = to_string(rows) + " by " + to_string(columns);
        if (std::max(rows, columns) > limit) lines_.fail(beyond_dimension_limit(shape, options));
        if (mirror_ != 0 && rows != columns) lines_.fail("a symmetric matrix cannot be " + shape);
        if (is_vector_ && rows != 1 && columns != 1) {
            lines_.fail("expected a vector, but this is a matrix of " + shape);
        }
        height = static_cast<PetscInt>(rows);
        width = static_cast<PetscInt>(columns);
        const std::size_t triangle = mirror_ > 0 ? rows * (rows + 1) / 2 : rows * (rows - 1) / 2;
        count_ = coordinate_ ? count_in(fields_[2]) : mirror_ != 0 ? triangle : rows * columns;
        if (count_ > lines_.bytes_left()) {
            lines_.fail("the header claims " + to_string(count_) + " entries, but only " +
                        to_string(lines_.bytes_left()) + " bytes follow: the file is truncated");
        }
    }

    void expect_fields(std::size_t count, const char* expected) const {
        if (fields_.size() == count) return;
        lines_.fail(std::string("expected ") + expected + ", but found " +
                    in_quotes(trimmed(lines_.line())));
    }

    void next_entry(std::size_t done) {
        if (next_data()) return;
        lines_.fail("the file ends after " + to_string(done) + " of " + to_string(count_) +
                    " entries: it is truncated");
    }

    [[nodiscard]] double value() const {
        if (pattern_) return 1;
        return is_vector_ ? lines_.real(fields_.back()) : lines_.finite_real(fields_.back());
    }

    [[nodiscard]] PetscInt index_in(std::string_view field, PetscInt size) const {
        const std::size_t index = count_in(field);
        if (index >= 1 && index <= static_cast<std::size_t>(size)) {
            return static_cast<PetscInt>(index - 1);
        }
        lines_.fail("the index " + to_string(index) + " is not between 1 and " + to_string(size));
    }

    void add(const Entry& entry) {
        if (mirror_ < 0 && entry.row == entry.column && entry.value != 0) {
            lines_.fail("a skew-symmetric matrix has no diagonal");
        }
        entries.push_back(entry);
        if (mirror_ != 0) line_of_entry_.push_back(lines_.number());
    }

    void read_coordinates() {
        for (std::size_t k = 0; k < count_; ++k) {
            next_entry(k);
            expect_fields(pattern_ ? 2 : 3,
                          pattern_ ? "a row and a column" : "a row, a column and a value");
            add({index_in(fields_[0], height), index_in(fields_[1], width), value()});
        }
    }

    /// Column by column, and only the lower triangle where the other mirrors it.
    void read_array() {
        std::size_t done = 0;
        for (PetscInt j = 0; j < width && done < count_; ++j) {
            for (PetscInt i = mirror_ == 0 ? 0 : j + (mirror_ < 0); i < height; ++i) {
                next_entry(done++);
                expect_fields(1, "one value");
                if (const double entry = value(); entry != 0) add({i, j, entry});
            }
        }
    }

    void add_other_triangle() {
        const std::vector<Entry> folded = folded_below_diagonal(entries);
        const std::vector<PetscInt> order = row_major_order(folded, height, width);
        const auto twin = std::ranges::adjacent_find(order, [&](PetscInt a, PetscInt b) {
            return entries[a].row != entries[a].column && entries[a].row == entries[b].column &&
                   entries[a].column == entries[b].row;
        });
        if (twin != order.end()) {
            throw FileError(lines_.path(), line_of_entry_[twin[1]],
                            "this entry mirrors that of line " +
                                to_string(line_of_entry_[twin[0]]) +
                                ": give one triangle, or declare the matrix general");
        }
        for (std::size_t k = 0; k < order.size(); ++k) {
            const auto [row, column, value] = entries[k];
            if (row != column) entries.push_back({column, row, mirror_ * value});
        }
    }

    Lines lines_;
    Fields fields_;
    bool is_vector_;
    bool coordinate_ = false;
    bool pattern_ = false;
    int mirror_ = 0;  ///< the factor from one triangle to the other; 0 for a general matrix
    std::size_t count_ = 0;
    std::vector<std::size_t> line_of_entry_;
};

}  // namespace

SparseRows parse_market_matrix(std::string_view text, const std::string& path,
                               const ReadOptions& options) {
    const Parser file(text, path, options, false);
    return compress(file.entries, file.height, file.width);
}

std::vector<double> parse_market_vector(std::string_view text, const std::string& path,
                                        const ReadOptions& options) {
    const Parser file(text, path, options, true);
    std::vector<double> values(file.height * file.width);
    for (const Entry& entry : file.entries) values[entry.row + entry.column] += entry.value;
    return values;
}

}  // namespace talweg::internal
