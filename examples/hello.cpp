// The point of the unit ball that lies furthest along (1, 1, 1, 1).
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

using talweg::check;

int solve() {
    talweg::Owned<Mat> J;
    talweg::Owned<Vec> x, cost, one;
    check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 1, 4, 4, nullptr, 4, nullptr,
                       J.out()));
    check(MatCreateVecs(J, x.out(), one.out()));
    check(VecDuplicate(x, cost.out()));
    check(VecSet(cost, -1));
    check(VecSet(one, 1));
    const auto square = [](Vec at, Vec c) {  // c = x.x
        PetscReal sum = 0;
        check(VecDot(at, at, &sum));
        check(VecSet(c, sum));
    };
    const auto slope = [](Vec at, Mat row) {  // its gradient 2x
        PetscInt first = 0, end = 0;
        check(VecGetOwnershipRange(at, &first, &end));
        for (PetscInt i = first; i < end; ++i) {
            PetscReal value = 0;
            check(VecGetValues(at, 1, &i, &value));
            check(MatSetValue(row, 0, i, 2 * value, INSERT_VALUES));
        }
        check(MatAssemblyBegin(row, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(row, MAT_FINAL_ASSEMBLY));
    };
    const talweg::Problem problem{
        .objective = talweg::quadratic(nullptr, cost),
        .constraints = {.value = square, .jacobian = {.matrix = J, .update = slope}, .upper = one}};
    const talweg::Result result = talweg::solve(problem, x, {.monitor = true});
    return result.exit_status();  // x is now (1/2, 1/2, 1/2, 1/2)
}

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, solve); }
