// Prints the central path of a linear program in the plane, for scripts/draw_central_path.py.
// Every iterate of the barrier method after the start is a point of that path.

#include <array>
#include <cmath>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

using talweg::check;
using talweg::Owned;

namespace {

/// a x + b y <= c
struct Side {
    PetscReal a, b, c;
};

constexpr std::array<Side, 6> polygon{
    {{-1, 0, 0}, {0, -1, 0}, {1, -1, 5}, {1, 1, 8}, {1, 4, 17}, {-1, 1, 2}}};
constexpr std::array<PetscReal, 2> cost{-1, -3.2};  // least at the corner (5, 3)

/// Both coordinates, on every rank.
std::array<PetscReal, 2> coordinates(Vec point) {
    Owned<VecScatter> scatter;
    Owned<Vec> whole;
    check(VecScatterCreateToAll(point, scatter.out(), whole.out()));
    check(VecScatterBegin(scatter, point, whole, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(scatter, point, whole, INSERT_VALUES, SCATTER_FORWARD));
    std::array<PetscReal, 2> values{};
    check(VecGetValues(whole, 2, std::array<PetscInt, 2>{0, 1}.data(), values.data()));
    return values;
}

talweg::Decision print_point(const talweg::Iterate& iterate) {
    const auto [x, y] = coordinates(iterate.x);
    if (iterate.iteration > 0) {
        check(PetscPrintf(PETSC_COMM_WORLD, "point %.6e %.8f %.8f\n", iterate.barrier_parameter, x,
                          y));
    }
    return talweg::Decision::proceed;
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, "Prints a central path in the plane.\n", [] {
        Owned<Mat> normals;
        Owned<Vec> point, offsets, slope;
        check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, polygon.size(), 2, 2,
                           nullptr, 2, nullptr, normals.out()));
        check(MatCreateVecs(normals, point.out(), offsets.out()));
        check(VecDuplicate(point, slope.out()));
        check(PetscPrintf(PETSC_COMM_WORLD, "cost %g %g\n", cost[0], cost[1]));
        for (PetscInt i = 0; i < 2; ++i) check(VecSetValue(slope, i, cost[i], INSERT_VALUES));
        for (PetscInt row = 0; const auto& [a, b, c] : polygon) {
            check(PetscPrintf(PETSC_COMM_WORLD, "side %g %g %g\n", a, b, c));
            check(MatSetValue(normals, row, 0, a, INSERT_VALUES));
            check(MatSetValue(normals, row, 1, b, INSERT_VALUES));
            check(VecSetValue(offsets, row++, c, INSERT_VALUES));
        }
        check(MatAssemblyBegin(normals, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(normals, MAT_FINAL_ASSEMBLY));
        for (Vec data : {slope, offsets}) {
            check(VecAssemblyBegin(data));
            check(VecAssemblyEnd(data));
        }

        talweg::Problem problem;
        problem.objective = talweg::quadratic(nullptr, slope);
        problem.constraints = talweg::linear_inequalities(normals, nullptr, offsets);
        // The start, the origin, is a corner: phase I moves inside first.
        const talweg::Result result = talweg::solve(problem, point,
                                                    {.method = talweg::Method::barrier,
                                                     .barrier_parameter = 100,
                                                     .barrier_shrink = std::pow(10, -0.25),
                                                     .on_iterate = print_point});
        const auto [x, y] = coordinates(point);
        return std::hypot(x - 5, y - 3) < 1e-5 ? result.exit_status() : 1;
    });
}
