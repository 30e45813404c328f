#pragma once

#include <petscdmda.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <string>
#include <talweg/owned.hpp>
#include <vector>

// Writes a VTK structured grid. PETSc's viewer would leave the other ranks waiting where rank 0
// meets a full disk; here rank 0 takes all that they send, and then tells them how it went.

namespace vtk {

using talweg::check;

/// Asks `question` on rank 0 alone, and returns the answer on all ranks.
template <class Question>
bool as_rank_0_finds(MPI_Comm comm, Question question) {
    int rank = 0;
    check(MPI_Comm_rank(comm, &rank));
    int answer = rank == 0 && question();
    check(MPI_Bcast(&answer, 1, MPI_INT, 0, comm));
    return answer != 0;
}

/// Rank 0 holds one rank's share at a time.
inline void write_field(Vec natural, PetscInt field, PetscInt fields, std::ostream& file) {
    MPI_Comm comm = PetscObjectComm(reinterpret_cast<PetscObject>(natural));
    int rank = 0, ranks = 0, tag = 0;
    const PetscInt* starts = nullptr;
    const PetscReal* own = nullptr;
    check(MPI_Comm_rank(comm, &rank));
    check(MPI_Comm_size(comm, &ranks));
    check(PetscCommGetNewTag(comm, &tag));
    check(VecGetOwnershipRanges(natural, &starts));
    const auto points_of = [&](int of) {
        return static_cast<int>((starts[of + 1] - starts[of]) / fields);
    };
    std::vector<PetscReal> values(points_of(rank));
    check(VecGetArrayRead(natural, &own));
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = own[i * fields + field];
    check(VecRestoreArrayRead(natural, &own));
    if (rank > 0) return check(MPI_Ssend(values.data(), points_of(rank), MPIU_REAL, 0, tag, comm));
    for (int from = 0; from < ranks; ++from) {
        values.resize(points_of(from));
        if (from > 0)
            check(MPI_Recv(values.data(), points_of(from), MPIU_REAL, from, tag, comm,
                           MPI_STATUS_IGNORE));
        for (const PetscReal value : values) file << value << '\n';
    }
}

/// For a vector on a DMDA of the interior points of the unit square or cube. If it fails, it says
/// so and returns false on every rank.
inline bool write_interior(Vec x, const std::string& path) {
    MPI_Comm comm = PetscObjectComm(reinterpret_cast<PetscObject>(x));
    DM grid = nullptr;
    DMDALocalInfo box;
    const char* name = nullptr;
    talweg::Owned<Vec> natural;
    check(VecGetDM(x, &grid));
    check(DMDAGetLocalInfo(grid, &box));
    check(PetscObjectGetName(reinterpret_cast<PetscObject>(x), &name));
    check(DMDACreateNaturalVector(grid, natural.out()));
    check(DMDAGlobalToNaturalBegin(grid, x, INSERT_VALUES, natural));
    check(DMDAGlobalToNaturalEnd(grid, x, INSERT_VALUES, natural));

    std::ofstream file;  // it stays closed on the other ranks
    as_rank_0_finds(comm, [&] { return file.open(path), true; });
    file.precision(17);
    const std::string extent = "Extent=\"0 " + std::to_string(box.mx - 1) + " 0 " +
                               std::to_string(box.my - 1) + " 0 " + std::to_string(box.mz - 1) +
                               "\">\n";
    const char* const array = R"(<DataArray type="Float64" format="ascii" )";
    file << "<VTKFile type=\"StructuredGrid\" version=\"0.1\">\n<StructuredGrid Whole" << extent
         << "<Piece " << extent << "<Points>\n"
         << array << "NumberOfComponents=\"3\">\n";
    const auto place = [](PetscInt i, PetscInt count) { return (i + 1.0) / (count + 1); };
    for (PetscInt p = 0; file && p < box.mx * box.my * box.mz; ++p) {
        file << place(p % box.mx, box.mx) << ' ' << place(p / box.mx % box.my, box.my) << ' '
             << (box.dim == 3 ? place(p / (box.mx * box.my), box.mz) : 0) << '\n';
    }
    file << "</DataArray>\n</Points>\n<PointData>\n";
    for (PetscInt field = 0; field < box.dof; ++field) {
        const char* field_name = nullptr;
        check(DMDAGetFieldName(grid, field, &field_name));
        file << array << "Name=\"" << name << '.' << field_name << "\">\n";
        write_field(natural, field, box.dof, file);
        file << "</DataArray>\n";
    }
    file << "</PointData>\n</Piece>\n</StructuredGrid>\n</VTKFile>\n";
    return as_rank_0_finds(comm, [&] {
        file.close();
        if (!file)
            std::fprintf(stderr, "error: cannot write %s: %s\n", path.c_str(),
                         std::strerror(errno));
        return !file.fail();
    });
}

}  // namespace vtk
