#pragma once

#include <petscsf.h>

#include <span>
#include <talweg/owned.hpp>

namespace talweg::internal {

/// Moves values between their owners and the ranks that see them as ghosts. A value is any struct
/// of reals, in a plain array. Collective.
class Halo {
public:
    Halo() = default;
    /// `ghosts` are global indices in the layout.
    Halo(PetscLayout owners, std::span<const PetscInt> ghosts);

    template <class Value>
    void fetch(const Value* own, Value* ghosts) const {
        fetch(own, ghosts, sizeof(Value));
    }
    template <class Value>
    void add_back(const Value* ghosts, Value* own) const {
        add_back(ghosts, own, sizeof(Value));
    }

private:
    void fetch(const void* own, void* ghosts, std::size_t bytes) const;
    void add_back(const void* ghosts, void* own, std::size_t bytes) const;

    Owned<PetscSF> graph_;  ///< null on one rank
};

}  // namespace talweg::internal
