#include "io/name_index.hpp"

#include <functional>
#include <utility>

namespace talweg::internal {

namespace {

std::uint32_t hash_of(std::string_view name) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(name));
}

}  // namespace

std::size_t NameIndex::place_of(std::string_view name, std::uint32_t hash) const {
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t place = hash & mask;; place = (place + 1) & mask) {
        const Slot& slot = slots_[place];
        if (slot.number < 0) return place;
        if (slot.hash == hash && std::string_view(slot.text, slot.length) == name) return place;
    }
}

std::optional<PetscInt> NameIndex::find(std::string_view name) const {
    const PetscInt number = slots_[place_of(name, hash_of(name))].number;
    return number < 0 ? std::nullopt : std::optional(number);
}

PetscInt NameIndex::insert(std::string_view name) {
    if (static_cast<std::size_t>(count_) >= slots_.size() / 4 * 3) {
        for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
            if (old.number >= 0) slots_[place_of({old.text, old.length}, old.hash)] = old;
        }
    }
    const std::uint32_t hash = hash_of(name);
    Slot& slot = slots_[place_of(name, hash)];
    if (slot.number < 0) slot = {name.data(), name.size(), hash, count_++};
    return slot.number;
}

}  // namespace talweg::internal
