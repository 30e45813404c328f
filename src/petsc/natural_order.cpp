#include "petsc/natural_order.hpp"

#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmplex.h>

#include <numeric>
#include <vector>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The natural index of each of this rank's entries.
using Indices = std::vector<PetscInt>;

DM dm_of(Vec v) {
    DM dm = nullptr;
    if (v) check(VecGetDM(v, &dm));
    return dm;
}

bool has_type(DM dm, DMType type) {
    PetscBool same = PETSC_FALSE;
    check(PetscObjectTypeCompare(as_object(dm), type, &same));
    return same;
}

std::vector<DM> members_of(DM composite) {
    PetscInt count = 0;
    check(DMCompositeGetNumberDM(composite, &count));
    std::vector<DM> members(count);
    check(DMCompositeGetEntriesArray(composite, members.data()));
    return members;
}

Indices global_indices(Vec v) {
    Indices indices(local_size(v));
    std::iota(indices.begin(), indices.end(), first_index(v));
    return indices;
}

Indices grid_indices(DM grid, Vec v) {
    DMDALocalInfo box;
    check(DMDAGetLocalInfo(grid, &box));
    const PetscInt fields = global_size(v) / (box.mx * box.my * box.mz);
    Indices indices;
    indices.reserve(local_size(v));
    for (PetscInt k = box.zs; k < box.zs + box.zm; ++k) {
        for (PetscInt j = box.ys; j < box.ys + box.ym; ++j) {
            const PetscInt first = ((k * box.my + j) * box.mx + box.xs) * fields;
            for (PetscInt i = 0; i < box.xm * fields; ++i) indices.push_back(first + i);
        }
    }
    return indices;
}

Indices mesh_indices(DM mesh, Vec v) {
    PetscSF map = nullptr;
    check(DMGetNaturalSF(mesh, &map));
    if (!map) return global_indices(v);
    Owned<Vec> natural, global;
    check(DMPlexCreateNaturalVector(mesh, natural.out()));
    check(DMCreateGlobalVector(mesh, global.out()));
    if (global_size(natural) != global_size(v)) return global_indices(v);
    {
        const Writing entries(natural);
        std::iota(entries.begin(), entries.end(), first_index(natural));
    }
    check(DMPlexNaturalToGlobalBegin(mesh, natural, global));
    check(DMPlexNaturalToGlobalEnd(mesh, natural, global));
    const Reading entries(global);
    return {entries.begin(), entries.end()};
}

Indices natural_indices(DM dm, Vec v) {
    if (has_type(dm, DMDA)) return grid_indices(dm, v);
    if (has_type(dm, DMPLEX)) return mesh_indices(dm, v);
    if (!has_type(dm, DMCOMPOSITE)) return global_indices(v);
    Indices indices;
    PetscInt offset = 0;
    for (DM member : members_of(dm)) {
        Owned<Vec> part;
        check(DMCreateGlobalVector(member, part.out()));
        for (const PetscInt index : natural_indices(member, part))
            indices.push_back(offset + index);
        offset += global_size(part);
    }
    return indices;
}

/// The DMDA of a vector, or the first of its composite; or null.
DM grid_of(Vec v) {
    DM dm = dm_of(v);
    if (has_type(dm, DMCOMPOSITE)) dm = members_of(dm).at(0);
    return has_type(dm, DMDA) ? dm : nullptr;
}

}  // namespace

NaturalOrder::NaturalOrder(Vec layout, Team& team, Vec neighbour) : layout_(layout) {
    DM dm = dm_of(layout) ? dm_of(layout) : grid_of(neighbour);
    if (!dm) return;
    const Indices indices = natural_indices(dm, layout);
    const PetscInt count = local_size(layout);
    if (team.any(std::ssize(indices) != count)) return;
    on_grid_ = has_type(dm, DMDA);
    if (!team.any(indices != global_indices(layout))) return;
    Owned<IS> from, to;
    check(ISCreateStride(team.comm(), count, first_index(layout), 1, from.out()));
    check(ISCreateGeneral(team.comm(), count, indices.data(), PETSC_COPY_VALUES, to.out()));
    check(VecScatterCreate(layout, from, buffer(), to, to_natural_.out()));
}

Vec NaturalOrder::buffer() {
    if (!buffer_) check(VecDuplicate(layout_, buffer_.out()));
    return buffer_;
}

Vec NaturalOrder::gather(Vec v) {
    if (!to_natural_) return v;
    check(VecScatterBegin(to_natural_, v, buffer_, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(to_natural_, v, buffer_, INSERT_VALUES, SCATTER_FORWARD));
    return buffer_;
}

void NaturalOrder::scatter(Vec v) {
    if (!to_natural_) return check(VecCopy(buffer(), v));
    check(VecScatterBegin(to_natural_, buffer_, v, INSERT_VALUES, SCATTER_REVERSE));
    check(VecScatterEnd(to_natural_, buffer_, v, INSERT_VALUES, SCATTER_REVERSE));
}

}  // namespace talweg::internal
