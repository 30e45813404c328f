#pragma once

#include <petscsystypes.h>

#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

// A checksum is the sum, modulo 2^64, of one hash for each word and its position. So the ranks add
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

/// The share of a vector's entries that start at the index `first`.
inline Checksum checksum_of(std::span<const PetscReal> entries, std::uint64_t first) {
    Checksum sum = 0;
    for (const PetscReal entry : entries) sum += hash(std::bit_cast<std::uint64_t>(entry), first++);
    return sum;
}

inline Checksum checksum_of(std::string_view text) {
    Checksum sum = 0;
    std::uint64_t position = 0;
    for (const unsigned char byte : text) sum += hash(byte, position++);
    return sum;
}

}  // namespace talweg::internal
