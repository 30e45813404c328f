#pragma once

#include <petscdmplex.h>

#include <array>
#include <cmath>
#include <functional>
#include <talweg/talweg.hpp>
#include <vector>

// Linear finite elements on an unstructured mesh of the unit square. It stands for the simulation
// code that a user already has: nothing here knows of optimization.

namespace plate {

using talweg::check;
using talweg::Owned;
using Point = std::array<PetscReal, 2>;
using Field = std::function<PetscReal(Point)>;

/// A jittered grid with diagonals in both directions, refined and distributed. The label "boundary"
/// marks the outer edges.
inline Owned<DM> make_mesh(MPI_Comm comm, PetscInt refinements) {
    constexpr PetscInt n = 6;
    int rank = 0;
    check(MPI_Comm_rank(comm, &rank));
    std::vector<PetscReal> points;
    std::vector<PetscInt> corners;
    for (PetscInt v = 0; rank == 0 && v < (n + 1) * (n + 1); ++v) {
        const PetscInt i = v % (n + 1), j = v / (n + 1), up = v + n + 1;
        points.push_back((i + (i % n == 0 ? 0 : 0.25 * std::sin(12.9 * v * v))) / n);
        points.push_back((j + (j % n == 0 ? 0 : 0.25 * std::sin(78.2 * v * v))) / n);
        if (i == n || j == n) continue;
        const bool rising = std::sin(37.7 * v * v) > 0;
        corners.insert(corners.end(),
                       {v, v + 1, rising ? up + 1 : up, up + 1, up, rising ? v : v + 1});
    }
    Owned<DM> mesh, next;
    DMLabel boundary = nullptr;
    check(DMPlexCreateFromCellListPetsc(comm, 2, std::ssize(corners) / 3, std::ssize(points) / 2, 3,
                                        PETSC_TRUE, corners.data(), 2, points.data(), mesh.out()));
    check(DMCreateLabel(mesh, "boundary"));
    check(DMGetLabel(mesh, "boundary", &boundary));
    check(DMPlexMarkBoundaryFaces(mesh, 1, boundary));
    check(DMPlexDistribute(mesh, 0, nullptr, next.out()));
    if (next) mesh = next;
    for (PetscInt k = 0; k < refinements; ++k) {
        check(DMPlexSetRefinementUniform(mesh, PETSC_TRUE));
        check(DMRefine(mesh, comm, next.out()));
        mesh = next;
    }
    return mesh;
}

class Elements {
public:
    Elements(MPI_Comm comm, PetscInt refinements)
        : comm_(comm), mesh_(make_mesh(comm, refinements)) {
        IS numbering = nullptr;
        Vec coordinates = nullptr;
        const PetscInt* numbers = nullptr;
        const PetscReal* xy = nullptr;
        PetscInt end = 0;
        check(DMPlexGetDepthStratum(mesh_, 0, &first_vertex_, &end));
        check(DMPlexGetVertexNumbering(mesh_, &numbering));
        check(DMGetCoordinatesLocal(mesh_, &coordinates));
        check(ISGetIndices(numbering, &numbers));
        check(VecGetArrayRead(coordinates, &xy));
        for (PetscInt v = 0; v < end - first_vertex_; ++v) {
            // Another rank's vertex g has the number -(g + 1).
            vertices_.push_back(
                {std::max(numbers[v], -numbers[v] - 1), {xy[2 * v], xy[2 * v + 1]}});
            if (numbers[v] >= 0) own_.push_back(vertices_.back());
        }
        check(VecRestoreArrayRead(coordinates, &xy));
        check(ISRestoreIndices(numbering, &numbers));
    }

    /// The values at the vertices.
    [[nodiscard]] Owned<Vec> interpolate(const Field& f) const {
        Owned<Vec> v;
        PetscReal* entries = nullptr;
        check(VecCreateMPI(comm_, std::ssize(own_), PETSC_DETERMINE, v.out()));
        check(VecGetArray(v, &entries));
        for (std::size_t i = 0; i < own_.size(); ++i) entries[i] = f(own_[i].at);
        check(VecRestoreArray(v, &entries));
        return v;
    }

    /// The global indices of this rank's vertices at which `wanted` is not zero.
    [[nodiscard]] Owned<IS> select(const Field& wanted) const {
        std::vector<PetscInt> indices;
        for (const Vertex& vertex : own_) {
            if (wanted(vertex.at) != 0) indices.push_back(vertex.index);
        }
        Owned<IS> set;
        check(ISCreateGeneral(comm_, std::ssize(indices), indices.data(), PETSC_COPY_VALUES,
                              set.out()));
        return set;
    }

    /// The integral of weight u v, with the weight taken at the centre of each triangle.
    [[nodiscard]] Owned<Mat> mass(const Field& weight) const {
        return over_triangles([&](const Triangle& t, int a, int b) {
            return weight(t.centre) * t.area / (a == b ? 6 : 12);
        });
    }

    /// The integral of diffusion grad u . grad v + (wind . grad u) v, with streamline diffusion
    /// where the mesh is too coarse for the wind.
    [[nodiscard]] Owned<Mat> stiffness(PetscReal diffusion,
                                       const std::function<Point(Point)>& wind = {}) const {
        return over_triangles([&](const Triangle& t, int a, int b) {
            const Point w = wind ? wind(t.centre) : Point{};
            const PetscReal speed = std::sqrt(dot(w, w));
            const PetscReal lack = speed * std::sqrt(t.area / 2) - diffusion;
            const PetscReal upwind = lack > 0 ? lack / (speed * speed) * dot(w, t.slopes[a]) : 0;
            return t.area * (diffusion * dot(t.slopes[a], t.slopes[b]) +
                             dot(w, t.slopes[b]) * (1.0 / 3 + upwind));
        });
    }

    /// The integral of u v over the boundary.
    [[nodiscard]] Owned<Mat> boundary_mass() const {
        return assemble(1, [&](PetscInt edge, const std::vector<Vertex>& v, int a, int b) {
            PetscInt label = 0;
            check(DMGetLabelValue(mesh_, "boundary", edge, &label));
            const PetscReal length = std::hypot(v[0].at[0] - v[1].at[0], v[0].at[1] - v[1].at[1]);
            return label == 1 ? length / (a == b ? 3 : 6) : 0;
        });
    }

private:
    struct Vertex {
        PetscInt index;
        Point at;
    };
    struct Triangle {
        PetscReal area;
        Point centre;
        std::array<Point, 3> slopes;  ///< of the three hat functions
    };

    static PetscReal dot(Point a, Point b) { return a[0] * b[0] + a[1] * b[1]; }

    /// entry(triangle, a, b) couples the test function of corner a to the trial function of b.
    [[nodiscard]] Owned<Mat> over_triangles(
        const std::function<PetscReal(const Triangle&, int, int)>& entry) const {
        return assemble(2, [&](PetscInt, const std::vector<Vertex>& v, int a, int b) {
            const auto [p, q, r] = std::array{v[0].at, v[1].at, v[2].at};
            const PetscReal twice = (q[0] - p[0]) * (r[1] - p[1]) - (r[0] - p[0]) * (q[1] - p[1]);
            const auto slope = [&](Point from, Point to) {
                return Point{(from[1] - to[1]) / twice, (to[0] - from[0]) / twice};
            };
            const Point centre{(p[0] + q[0] + r[0]) / 3, (p[1] + q[1] + r[1]) / 3};
            return entry({std::abs(twice) / 2, centre, {slope(q, r), slope(r, p), slope(p, q)}}, a,
                         b);
        });
    }

    /// Sums entry(element, its vertices, a, b) over the edges or the triangles.
    template <class Entry>
    [[nodiscard]] Owned<Mat> assemble(PetscInt dimension, Entry entry) const {
        std::vector<PetscInt> rows, columns;
        std::vector<PetscReal> values;
        PetscInt element = 0, end = 0;
        check(DMPlexGetDepthStratum(mesh_, dimension, &element, &end));
        for (; element < end; ++element) {
            const std::vector<Vertex> corners = corners_of(element, dimension + 1);
            for (int a = 0; a <= dimension; ++a) {
                for (int b = 0; b <= dimension; ++b) {
                    const PetscReal value = entry(element, corners, a, b);
                    if (value == 0) continue;
                    rows.push_back(corners[a].index);
                    columns.push_back(corners[b].index);
                    values.push_back(value);
                }
            }
        }
        Owned<Mat> A;
        check(MatCreate(comm_, A.out()));
        check(MatSetSizes(A, std::ssize(own_), std::ssize(own_), PETSC_DETERMINE, PETSC_DETERMINE));
        check(MatSetType(A, MATAIJ));
        check(MatSetPreallocationCOO(A, std::ssize(values), rows.data(), columns.data()));
        check(MatSetValuesCOO(A, values.data(), INSERT_VALUES));
        return A;
    }

    /// A closure lists points with their orientations, and ends with the vertices.
    [[nodiscard]] std::vector<Vertex> corners_of(PetscInt element, PetscInt count) const {
        PetscInt size = 0;
        PetscInt* closure = nullptr;
        check(DMPlexGetTransitiveClosure(mesh_, element, PETSC_TRUE, &size, &closure));
        std::vector<Vertex> corners;
        for (PetscInt k = size - count; k < size; ++k) {
            corners.push_back(vertices_[closure[2 * k] - first_vertex_]);
        }
        check(DMPlexRestoreTransitiveClosure(mesh_, element, PETSC_TRUE, &size, &closure));
        return corners;
    }

    MPI_Comm comm_;
    Owned<DM> mesh_;
    PetscInt first_vertex_ = 0;
    std::vector<Vertex> vertices_, own_;
};

}  // namespace plate
