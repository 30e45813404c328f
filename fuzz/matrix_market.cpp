#include "io/matrix_market.hpp"

#include "harness.hpp"

using namespace fuzzing;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    attempt(data, size, [](const std::string& bytes) {
        require_sound(parse_market_matrix(text_of(bytes), "input", options));
    });
    return attempt(data, size, [](const std::string& bytes) {
        parse_market_vector(text_of(bytes), "input", options);
    });
}
