#include "checkpoint/manifest.hpp"

#include <algorithm>
#include <charconv>
#include <iomanip>
#include <sstream>

namespace talweg::internal {

namespace {

constexpr std::string_view heading = "talweg checkpoint ";
constexpr std::array<std::string_view, 2> space_names{"variables", "rows"};

/// With the fewest digits that give the number back, and in no locale.
template <class Number>
std::string spelt(Number number) {
    std::array<char, 32> digits{};
    return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr};
}

template <class Number>
void write_line(std::ostream& text, std::string_view keyword, std::string_view name,
                const std::vector<Number>& numbers) {
    text << keyword << ' ' << std::quoted(name);
    for (const Number number : numbers) text << ' ' << spelt(number);
    text << '\n';
}

template <class Number>
std::vector<Number> rest_of(std::istream& line) {
    std::vector<Number> numbers;
    for (std::string word; line >> word;) {
        const char* end = word.data() + word.size();
        const auto [last, error] = std::from_chars(word.data(), end, numbers.emplace_back());
        if (error != std::errc() || last != end) throw Damaged("its manifest has a bad number");
    }
    return numbers;
}

std::string last_line_after(std::string_view body) {
    return "checksum " + spelt(checksum_of(body)) + '\n';
}

/// A later format may sum differently, so this comes before the checksum.
void refuse_newer_format(std::string_view text) {
    std::int64_t found = 0;
    if (text.starts_with(heading)) {
        std::from_chars(text.data() + heading.size(), text.data() + text.size(), found);
    }
    if (found < 1) throw Damaged("its manifest is missing or has no heading");
    if (found > Manifest::version) {
        throw Foreign("it has the newer format " + spelt(found) +
                      ", and this release reads format " + spelt(Manifest::version));
    }
}

void read_line(const std::string& text, Manifest& manifest) {
    std::istringstream line(text);
    std::string keyword, name;
    line >> keyword >> std::quoted(name);
    if (keyword == "method") manifest.method = name;
    if (keyword == "numbers") manifest.numbers[name] = rest_of<PetscReal>(line);
    for (const Space space : {variable_space, row_space}) {
        if (keyword == "parts" && name == space_names[space]) {
            manifest.starts[space] = rest_of<std::int64_t>(line);
        } else if (keyword == space_names[space]) {
            const std::vector<Checksum> sums = rest_of<Checksum>(line);
            if (sums.size() != 1) throw Damaged("its manifest has no checksum for " + name);
            manifest.vectors.push_back({name, space, sums[0]});
        }
    }
}

}  // namespace

std::int64_t Manifest::offset(int part, std::size_t index) const {
    std::int64_t entries = 0;
    for (const Vector& before : std::span(vectors).first(index)) {
        entries += starts[before.space][part + 1] - starts[before.space][part];
    }
    return entries;
}

std::string Manifest::text() const {
    std::ostringstream body;
    body << heading << spelt(version) << "\nmethod " << std::quoted(method) << '\n';
    for (const Space space : {variable_space, row_space}) {
        write_line(body, "parts", space_names[space], starts[space]);
    }
    for (const auto& [name, values] : numbers) write_line(body, "numbers", name, values);
    for (const Vector& vector : vectors) {
        write_line(body, space_names[vector.space], vector.name, std::vector{vector.checksum});
    }
    return body.str() + last_line_after(body.str());
}

Manifest Manifest::parse(const std::string& text) {
    refuse_newer_format(text);
    const std::string body = text.substr(0, text.rfind("\nchecksum ") + 1);
    if (text != body + last_line_after(body)) throw Damaged("its manifest fails its checksum");

    Manifest manifest;
    std::istringstream lines(body);
    for (std::string line; std::getline(lines, line);) read_line(line, manifest);
    for (const std::vector<std::int64_t>& starts : manifest.starts) {
        if (starts.size() < 2 || std::ssize(starts) != manifest.parts() + 1 || starts[0] != 0 ||
            !std::ranges::is_sorted(starts)) {
            throw Damaged("its manifest lists impossible parts");
        }
    }
    return manifest;
}

}  // namespace talweg::internal
