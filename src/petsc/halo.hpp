#pragma once

#include <petscsf.h>

#include <span>
#include <talweg/owned.hpp>
#include <vector>

#include "petsc/matrices.hpp"

namespace talweg::internal {

/// Moves values between their owners and the ranks that see them as ghosts. A value is any struct
/// of reals, in a plain array. Collective.
class Halo {
public:
    Halo() = default;
    /// `ghosts` are global indices in the layout.
    Halo(PetscLayout owners, std::span<const PetscInt> ghosts);
    /// For the ghost columns of a matrix, whose columns are laid out as `columns`.
    Halo(const LocalRows& rows, Vec columns);

    /// The entries of v at the ghosts.
    [[nodiscard]] std::vector<PetscReal> fetch(Vec v) const;
    /// Combines one value for each ghost into v, by MPI_SUM or MPI_MAX.
    void give_back(std::span<const PetscReal> ghosts, Vec v, MPI_Op combine) const;

    template <class Value>
    void fetch(const Value* own, Value* ghosts) const {
        fetch(own, ghosts, sizeof(Value));
    }
    template <class Value>
    void add_back(const Value* ghosts, Value* own) const {
        give_back(ghosts, own, sizeof(Value), MPI_SUM);
    }

private:
    void fetch(const void* own, void* ghosts, std::size_t bytes) const;
    void give_back(const void* ghosts, void* own, std::size_t bytes, MPI_Op combine) const;

    Owned<PetscSF> graph_;  ///< null on one rank
    std::size_t ghosts_ = 0;
};

}  // namespace talweg::internal
