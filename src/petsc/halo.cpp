#include "petsc/halo.hpp"

#include <vector>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The MPI type of so many reals.
class Unit {
public:
    explicit Unit(int width) : made_(width > 2), type_(width == 1 ? MPIU_REAL : MPIU_2SCALAR) {
        if (!made_) return;
        check_mpi(MPI_Type_contiguous(width, MPIU_REAL, &type_));
        check_mpi(MPI_Type_commit(&type_));
    }
    Unit(const Unit&) = delete;
    Unit& operator=(const Unit&) = delete;
    ~Unit() {
        if (made_ && MPI_Type_free(&type_) != MPI_SUCCESS) check_quietly(PETSC_ERR_MPI);
    }

    operator MPI_Datatype() const { return type_; }

private:
    bool made_;
    MPI_Datatype type_;
};

PetscLayout layout_of(Vec v) {
    PetscLayout layout = nullptr;
    check(VecGetLayout(v, &layout));
    return layout;
}

}  // namespace

Halo::Halo(PetscLayout owners, std::span<const PetscInt> ghosts) : ghosts_(ghosts.size()) {
    if (owners->size == 1) return;
    std::vector<PetscInt> indices(ghosts.begin(), ghosts.end());
    check(PetscSFCreate(owners->comm, graph_.out()));
    check(PetscSFSetGraphLayout(graph_, owners, static_cast<PetscInt>(indices.size()), nullptr,
                                PETSC_COPY_VALUES, indices.data()));
    check(PetscSFSetUp(graph_));
}

Halo::Halo(const LocalRows& rows, Vec columns) : Halo(layout_of(columns), rows.ghost_columns()) {}

std::vector<PetscReal> Halo::fetch(Vec v) const {
    std::vector<PetscReal> ghosts(ghosts_);
    fetch(Reading(v).data(), ghosts.data());
    return ghosts;
}

void Halo::give_back(std::span<const PetscReal> ghosts, Vec v, MPI_Op combine) const {
    give_back(ghosts.data(), Writing(v).data(), sizeof(PetscReal), combine);
}

void Halo::fetch(const void* own, void* ghosts, std::size_t bytes) const {
    if (!graph_) return;
    const Unit unit(static_cast<int>(bytes / sizeof(PetscReal)));
    check(PetscSFBcastBegin(graph_, unit, own, ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(graph_, unit, own, ghosts, MPI_REPLACE));
}

void Halo::give_back(const void* ghosts, void* own, std::size_t bytes, MPI_Op combine) const {
    if (!graph_) return;
    const Unit unit(static_cast<int>(bytes / sizeof(PetscReal)));
    check(PetscSFReduceBegin(graph_, unit, ghosts, own, combine));
    check(PetscSFReduceEnd(graph_, unit, ghosts, own, combine));
}

}  // namespace talweg::internal
