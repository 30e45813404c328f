#include "petsc/natural_order.hpp"

#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscdmredundant.h>

#include <numeric>

#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

using namespace talweg::internal;
using namespace testing;

namespace {

Owned<DM> grid(PetscInt fields) {
    Owned<DM> dm;
    check(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE,
                       DMDA_STENCIL_STAR, 3, 4, 2, 1, PETSC_DECIDE, 1, fields, 1, nullptr, nullptr,
                       nullptr, dm.out()));
    check(DMSetUp(dm));
    return dm;
}

Owned<Vec> vector_on(DM dm) {
    Owned<Vec> v;
    check(DMCreateGlobalVector(dm, v.out()));
    return v;
}

/// Sets each entry to `first` plus its natural index, by PETSc's own scatter.
void number_naturally(DM grid, Vec v, PetscInt first = 0) {
    Owned<Vec> natural;
    check(DMDACreateNaturalVector(grid, natural.out()));
    PetscInt index = first + first_index(natural);
    for (PetscReal& entry : Writing(natural)) entry = index++;
    check(DMDANaturalToGlobalBegin(grid, natural, INSERT_VALUES, v));
    check(DMDANaturalToGlobalEnd(grid, natural, INSERT_VALUES, v));
}

void expect_order(Vec v, const Values& expected, Vec neighbour = nullptr) {
    Team team(PETSC_COMM_WORLD);
    NaturalOrder order(v, team, neighbour);
    BOOST_TEST(gathered(order.gather(v)) == expected, boost::test_tools::per_element());
    const Owned<Vec> back = filled_like(v);
    assign(order.buffer(), expected);
    order.scatter(back);
    BOOST_TEST(distance(back, v) == 0);
}

Values counting(PetscInt size) {
    Values values(size);
    std::iota(values.begin(), values.end(), 0);
    return values;
}

/// One unknown in each cell.
void add_section(DM mesh) {
    const PetscInt components = 1;
    const std::array<PetscInt, 3> unknowns{0, 0, 1};
    Owned<PetscSection> section;
    check(DMSetNumFields(mesh, 1));
    check(DMPlexCreateSection(mesh, nullptr, &components, unknowns.data(), 0, nullptr, nullptr,
                              nullptr, nullptr, section.out()));
    check(DMSetLocalSection(mesh, section));
}

/// A number for each cell of this rank, from where it lies.
Owned<Vec> cell_labels(DM mesh) {
    Owned<Vec> v = vector_on(mesh);
    check(DMGetCoordinatesLocalSetUp(mesh));
    PetscInt cell = 0;
    for (PetscReal& entry : Writing(v)) {
        std::array<PetscReal, 3> centre{};
        check(DMPlexComputeCellGeometryFVM(mesh, cell++, nullptr, centre.data(), nullptr));
        entry = std::round(1000 * centre[0] + 100 * centre[1]);
    }
    return v;
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_grid_and_a_vector_that_is_split_like_it) {
    const Owned<DM> dm = grid(2);
    const Owned<Vec> v = vector_on(dm);
    number_naturally(dm, v);
    expect_order(v, counting(48));
    Owned<Vec> bare;
    check(VecCreateMPI(PETSC_COMM_WORLD, local_size(v), PETSC_DETERMINE, bare.out()));
    check(VecCopy(v, bare));
    expect_order(bare, gathered(v));
    expect_order(bare, counting(48), vector_on(grid(3)));
    expect_order(vector_of(counting(25)), counting(25), vector_on(dm));
}

BOOST_AUTO_TEST_CASE(a_composite_puts_its_members_one_after_another) {
    const Owned<DM> states = grid(2), controls = grid(1);
    Owned<DM> parameters, composite;
    check(DMRedundantCreate(PETSC_COMM_WORLD, 0, 2, parameters.out()));
    check(DMCompositeCreate(PETSC_COMM_WORLD, composite.out()));
    for (DM member : {DM(states), DM(parameters), DM(controls)}) {
        check(DMCompositeAddDM(composite, member));
    }
    const Owned<Vec> v = vector_on(composite);
    std::array<Vec, 3> parts{};
    check(DMCompositeGetAccessArray(composite, v, 3, nullptr, parts.data()));
    number_naturally(states, parts[0]);
    assign(parts[1], {48, 49});
    number_naturally(controls, parts[2], 50);
    check(DMCompositeRestoreAccessArray(composite, v, 3, nullptr, parts.data()));
    expect_order(v, counting(74));
}

BOOST_AUTO_TEST_CASE(a_mesh_keeps_its_order_from_before_it_was_distributed) {
    const Flags flags("-dm_plex_simplex 0 -dm_plex_box_faces 3,5 -dm_distribute 0");
    Owned<DM> mesh, distributed;
    PetscPartitioner partitioner = nullptr;
    check(DMCreate(PETSC_COMM_WORLD, mesh.out()));
    check(DMSetType(mesh, DMPLEX));
    check(DMSetFromOptions(mesh));
    check(DMPlexGetPartitioner(mesh, &partitioner));
    check(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSHELL));
    check(PetscPartitionerShellSetRandom(partitioner, PETSC_TRUE));
    add_section(mesh);
    const Values serial = gathered(cell_labels(mesh));
    check(DMSetUseNatural(mesh, PETSC_TRUE));
    check(DMPlexDistribute(mesh, 0, nullptr, distributed.out()));
    if (distributed) add_section(distributed);
    const Owned<Vec> v = cell_labels(distributed ? distributed : mesh);
    BOOST_TEST((gathered(v) != serial) == (ranks() > 1));
    expect_order(v, serial);
}
