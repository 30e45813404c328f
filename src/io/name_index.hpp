#pragma once

#include <petscsystypes.h>

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace talweg::internal {

/// Numbers names in the order in which they come. Their text must outlive it. Open addressing
/// spares the allocation and the chain of cache misses that std::unordered_map has for each name.
class NameIndex {
public:
    [[nodiscard]] std::optional<PetscInt> find(std::string_view name) const;
    /// The number of the name, which is the next free one if it is new.
    PetscInt insert(std::string_view name);

private:
    struct Slot {
        const char* text = nullptr;
        std::size_t length = 0;
        std::uint32_t hash = 0;
        PetscInt number = -1;  ///< negative while the slot is free
    };

    /// The slot that holds the name, or else the free one that it would get.
    [[nodiscard]] std::size_t place_of(std::string_view name, std::uint32_t hash) const;

    std::vector<Slot> slots_ = std::vector<Slot>(64);  ///< a power of two, never nearly full
    PetscInt count_ = 0;
};

}  // namespace talweg::internal
