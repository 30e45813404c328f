#pragma once

#include <petscmat.h>

#include <span>
#include <talweg/owned.hpp>
#include <vector>

#include "petsc/errors.hpp"

namespace talweg::internal {

template <class Handle>
PetscObject as_object(Handle handle) {
    return reinterpret_cast<PetscObject>(handle);
}
template <class Handle>
PetscObject as_object(const Owned<Handle>& handle) {
    return reinterpret_cast<PetscObject>(static_cast<Handle>(handle));
}

MPI_Comm comm_of(Vec v);
PetscInt local_size(Vec v);
PetscInt global_size(Vec v);
/// The global index of this rank's first entry.
PetscInt first_index(Vec v);
/// This rank's.
std::vector<PetscInt> indices_of(IS set);

/// A zero vector with so many entries on this rank.
Owned<Vec> new_vector(MPI_Comm comm, std::size_t local_size);
/// A new vector laid out as v, filled with one value.
Owned<Vec> filled_like(Vec v, PetscReal value = 0);
/// Room laid out as v, for the library's own sums. A DMDA makes each of its vectors by a collective
/// call, which this one and its copies spare. In exchange, VecView would not see the grid's order.
Owned<Vec> workspace_like(Vec v);
/// Null for null.
Owned<Vec> copy_of(Vec v);
/// Scaled to a max norm of 1, unless it is zero.
Owned<Vec> normalized(Owned<Vec> v);
/// Entries in [0, 1) without pattern or symmetry, the same on any number of ranks. Each `draw`,
/// from 0 to 3, gives others.
void fill_irregularly(Vec v, int draw = 0);
/// sizes = max(sizes, |v|) by entries, for vectors of any type.
void keep_largest(Vec v, Vec sizes);
/// A NaN equals itself here.
bool same_bits(std::span<const PetscReal> a, std::span<const PetscReal> b);
bool equal(Vec u, Vec v);
PetscReal dot(Vec u, Vec v);
PetscReal norm(Vec v, NormType type = NORM_2);

/// A vector that is a value: a copy has entries of its own. Copying is collective.
class Vector : public Owned<Vec> {
public:
    Vector() = default;
    Vector(Owned<Vec>&& vector) : Owned<Vec>(std::move(vector)) {}
    Vector(const Vector& other) : Owned<Vec>(copy_of(other)) {}
    Vector(Vector&&) noexcept = default;
    Vector& operator=(const Vector& other) { return *this = Vector(other); }
    Vector& operator=(Vector&& other) noexcept {
        Owned<Vec>::operator=(std::move(other));
        return *this;
    }
    ~Vector() = default;
};

/// This rank's entries of a vector, to read. Empty for a null vector.
class Reading : public std::span<const PetscReal> {
public:
    explicit Reading(Vec v);
    Reading(const Reading&) = delete;
    Reading& operator=(const Reading&) = delete;
    ~Reading();

private:
    Vec vector_;
};

/// This rank's entries of a vector, to read and write. Empty for a null vector. Take it on every
/// rank alike: PETSc caches norms by a counter that writing advances.
class Writing : public std::span<PetscReal> {
public:
    explicit Writing(Vec v);
    Writing(const Writing&) = delete;
    Writing& operator=(const Writing&) = delete;
    ~Writing();

private:
    Vec vector_;
};

/// The larger of two numbers, or NaN if either is. std::max would hide a NaN.
inline PetscReal larger(PetscReal a, PetscReal b) { return a > b || a != a ? a : b; }

}  // namespace talweg::internal
