#include "newton_system/multigrid/halo.hpp"

#include <vector>

#include "petsc/errors.hpp"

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

}  // namespace

Halo::Halo(PetscLayout owners, std::span<const PetscInt> ghosts) {
    if (owners->size == 1) return;
    std::vector<PetscInt> indices(ghosts.begin(), ghosts.end());
    check(PetscSFCreate(owners->comm, graph_.out()));
    check(PetscSFSetGraphLayout(graph_, owners, static_cast<PetscInt>(indices.size()), nullptr,
                                PETSC_COPY_VALUES, indices.data()));
    check(PetscSFSetUp(graph_));
}

void Halo::fetch(const void* own, void* ghosts, std::size_t bytes) const {
    if (!graph_) return;
    const Unit unit(static_cast<int>(bytes / sizeof(PetscReal)));
    check(PetscSFBcastBegin(graph_, unit, own, ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(graph_, unit, own, ghosts, MPI_REPLACE));
}

void Halo::add_back(const void* ghosts, void* own, std::size_t bytes) const {
    if (!graph_) return;
    const Unit unit(static_cast<int>(bytes / sizeof(PetscReal)));
    check(PetscSFReduceBegin(graph_, unit, ghosts, own, MPI_SUM));
    check(PetscSFReduceEnd(graph_, unit, ghosts, own, MPI_SUM));
}

}  // namespace talweg::internal
