#include "io/mps/fixed_format.hpp"

#include <array>

namespace talweg::internal {

namespace {

/// Columns counted from 0. Numbers may spread into the gaps beside them.
struct Span {
    std::size_t begin;
    std::size_t end;
};
constexpr std::size_t card_width = 72;  // what follows on a punched card is its sequence number
constexpr std::array<Span, 6> spans{
    {{1, 3}, {4, 12}, {14, 22}, {23, 38}, {39, 47}, {48, card_width}}};

bool split_at_columns(std::string_view line, bool count_characters, Fields& fields) {
    std::array<std::size_t, card_width + 2> offset_of{};
    for (std::size_t column = 1; column < offset_of.size(); ++column) {
        std::size_t offset = std::min(offset_of[column - 1] + 1, line.size());
        while (count_characters && offset < line.size() && (line[offset] & 0xC0) == 0x80) ++offset;
        offset_of[column] = offset;
    }
    const auto text_of = [&](std::size_t begin, std::size_t end) {
        return trimmed(line.substr(offset_of[begin], offset_of[end] - offset_of[begin]));
    };

    fields.clear();
    std::size_t gap = 0;
    for (const auto [begin, end] : spans) {
        if (!text_of(gap, begin).empty()) return false;
        const std::string_view field = text_of(begin, end);
        if (!field.empty()) fields.push_back(field);
        if (field == "$" || field.starts_with("$ ")) return true;  // a comment keeps no columns
        gap = end;
    }
    const bool cut_in_two = text_of(card_width - 1, card_width + 1).size() > 1;
    return !cut_in_two && !fields.empty();
}

}  // namespace

bool split_fixed(std::string_view line, Fields& fields) {
    // An editor aligns accented names by characters, and printf by bytes.
    return split_at_columns(line, true, fields) || split_at_columns(line, false, fields);
}

}  // namespace talweg::internal
