#include "io/solution_file.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "io/text.hpp"

namespace talweg::internal {

namespace {

using Json = nlohmann::ordered_json;

constexpr const char* format_name = "talweg-solution";
constexpr int format_version = 1;

std::string text_of(const Json& value) {
    return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

/// One record a line, so that grep finds a name with its values.
void print_table(const char* key, const SolutionTable& table, std::ostream& file) {
    file << "  " << text_of(key) << ": [";
    for (std::size_t i = 0; i < table.size; ++i) {
        Json record = Json::object();
        if (!table.names.empty()) record["name"] = table.names[i];
        if (!table.values.empty()) record["value"] = table.values[i];
        if (!table.multipliers.empty()) record["multiplier"] = table.multipliers[i];
        if (!table.certificate.empty()) record["certificate"] = table.certificate[i];
        file << (i == 0 ? "\n    " : ",\n    ") << text_of(record);
    }
    file << "\n  ]";
}

// Objects with many keys must not take quadratic time, so the parser has the sorted kind.
using Parsed = nlohmann::json;

/// Empty unless every record has a number there.
std::vector<double> column_of(const Parsed& records, const char* key) {
    std::vector<double> column;
    for (const Parsed& record : records) {
        const auto found = record.find(key);
        if (found == record.end() || !found->is_number()) return {};
        column.push_back(found->get<double>());
    }
    return column;
}

SolutionTable table_of(const Parsed& records) {
    SolutionTable table{.size = records.get_ref<const Parsed::array_t&>().size(),
                        .values = column_of(records, "value"),
                        .multipliers = column_of(records, "multiplier")};
    for (const Parsed& record : records) {
        if (record.contains("name")) table.names.push_back(record["name"].get<std::string>());
    }
    if (table.names.size() != table.size) table.names.clear();
    return table;
}

SolutionFile solution_of(const Parsed& file, const std::string& path) {
    if (!file.is_object() || file.value("format", "") != format_name) {
        throw Error(path + " is not a solution file of Talweg");
    }
    if (const auto version = file.at("version").get<double>(); version > format_version) {
        throw Error(path + " has the format version " + file.at("version").dump() +
                    ", and this Talweg reads up to " + std::to_string(format_version));
    }
    SolutionFile solution{.status = file.value("status", ""),
                          .variables = table_of(file.at("variables"))};
    if (file.contains("constraints")) solution.constraints = table_of(file["constraints"]);
    if (const auto mu = file.find("barrier_parameter"); mu != file.end() && mu->is_number()) {
        solution.barrier_parameter = std::max(mu->get<double>(), 0.0);
    }
    if (solution.variables.values.empty()) throw Error(path + ": a variable has no value");
    return solution;
}

/// Without the library's own code in brackets.
std::string cause_of(const std::exception& error) {
    const std::string_view text = error.what();
    return std::string(trimmed(text.substr(text.find(']') + 1, 300)));
}

}  // namespace

void print_solution(const SolutionFile& solution, std::ostream& file) {
    const Json head{
        {"format", format_name},           {"version", format_version},
        {"problem", solution.problem},     {"status", solution.status},
        {"message", solution.message},     {"sense", solution.maximize ? "maximize" : "minimize"},
        {"objective", solution.objective}, {"barrier_parameter", solution.barrier_parameter}};
    file << "{\n";
    for (const auto& item : head.items()) {
        file << "  " << text_of(item.key()) << ": " << text_of(item.value()) << ",\n";
    }
    print_table("variables", solution.variables, file);
    file << ",\n";
    print_table("constraints", solution.constraints, file);
    file << "\n}\n";
}

SolutionFile parse_solution(std::string_view text, const std::string& path) {
    try {
        return solution_of(Parsed::parse(text), path);
    } catch (const Parsed::parse_error& error) {
        const std::size_t line = 1 + std::ranges::count(text.substr(0, error.byte - 1), '\n');
        throw FileError(path, line, cause_of(error));
    } catch (const Parsed::exception& error) {
        throw Error(path + " is not a sound solution file: " + cause_of(error));
    }
}

}  // namespace talweg::internal
