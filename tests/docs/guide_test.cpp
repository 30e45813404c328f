#include <sstream>

#include "support/fixtures.hpp"

using namespace testing;

namespace {

/// The page indents its code less than the program does.
std::string squeezed(const std::string& text) {
    std::istringstream words(text);
    std::string joined;
    for (std::string word; words >> word;) joined += word + ' ';
    return joined;
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_piece_of_code_in_the_guide_is_in_its_example) {
    const std::string page = contents_of(TALWEG_SOURCE_DIR "/docs/guide.md");
    const std::string program = squeezed(contents_of(TALWEG_SOURCE_DIR "/examples/guide.cpp"));
    const std::string opening = "```cpp\n";
    int pieces = 0;
    for (std::size_t at = page.find(opening); at != std::string::npos;
         at = page.find(opening, at)) {
        at += opening.size();
        const std::string piece = page.substr(at, page.find("```", at) - at);
        BOOST_TEST(program.find(squeezed(piece)) != std::string::npos, "examples/guide.cpp lacks:\n"
                                                                           << piece);
        ++pieces;
    }
    BOOST_TEST(pieces > 0);
}
