#pragma once

#include <petscsystypes.h>

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

// A checksum is the sum, modulo 2^64, of one term for each word and its position. So the ranks add
// up their shares in any order, and a change of any one word always shows.

namespace talweg::internal {

using Checksum = std::uint64_t;

/// SplitMix64's output number `position` from the seed `word`. One-to-one in `word`.
constexpr std::uint64_t hash(std::uint64_t word, std::uint64_t position) {
    std::uint64_t z = word + (position + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

/// The share of a vector's entries that start at the index `first`: the sum of (2i + 1) fold(v_i).
/// Running sums give it without multiplying, as in Fletcher's checksum, and at the speed of memory.
inline Checksum checksum_of(std::span<const PetscReal> entries, std::uint64_t first) {
    // Sign and exponent must reach the low bits too, or an even factor could shift them out.
    const auto fold = [](PetscReal entry) {
        const auto word = std::bit_cast<std::uint64_t>(entry);
        return word ^ (word >> 32);
    };
    constexpr std::size_t lanes = 4;
    const std::size_t whole = entries.size() / lanes * lanes;
    std::array<Checksum, lanes> sums{}, sums_of_sums{};
    for (std::size_t i = 0; i < whole; i += lanes) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            sums[lane] += fold(entries[i + lane]);
            sums_of_sums[lane] += sums[lane];
        }
    }
    Checksum total = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        total += (2 * (first + whole + lane) + 1) * sums[lane] - 2 * lanes * sums_of_sums[lane];
    }
    for (std::size_t i = whole; i < entries.size(); ++i) {
        total += (2 * (first + i) + 1) * fold(entries[i]);
    }
    return total;
}

inline Checksum checksum_of(std::string_view text) {
    Checksum sum = 0;
    std::uint64_t position = 0;
    for (const unsigned char byte : text) sum += hash(byte, position++);
    return sum;
}

}  // namespace talweg::internal
