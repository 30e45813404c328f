// A Solver that is used again, after its matrices or its options have changed.

#include "support/fixtures.hpp"

using namespace talweg;
using namespace testing;

namespace {

constexpr PetscInt n = 60;

/// Makes it the identity plus springs from each node of a ring to the one `reach` further on, by a
/// new preallocation. Each reach has the same number of entries.
void make_ring(Mat matrix, PetscInt reach) {
    PetscInt first = 0, end = 0;
    check(MatGetOwnershipRange(matrix, &first, &end));
    std::vector<PetscInt> rows, columns;
    Values values;
    for (PetscInt i = first; i < end; ++i) {
        rows.insert(rows.end(), 3, i);
        columns.insert(columns.end(), {i, (i + reach) % n, (i + n - reach) % n});
        values.insert(values.end(), {3, -1, -1});
    }
    check(MatSetPreallocationCOO(matrix, std::ssize(rows), rows.data(), columns.data()));
    check(MatSetValuesCOO(matrix, values.data(), INSERT_VALUES));
}

struct Ring {
    Ring() {
        check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 0, nullptr, 0,
                           nullptr, A.out()));
        stretch(1);
    }
    void stretch(PetscInt reach) const {
        make_ring(A, reach);
        check(MatMult(A, answer, image));
        check(VecAXPBY(slope, -1, 0, image));
    }
    Result check_solves(Solver& solver) const {
        check(VecSet(x, 1));
        Result result = solver.solve(x);
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(x, answer) < 1e-6);
        return result;
    }

    Owned<Mat> A, identity = tridiagonal(n, 1, 0);
    Owned<Vec> answer = random_vector(n, 1, 1, 3), image = constant(n, 0), slope = constant(n, 0);
    Owned<Vec> x = constant(n, 1), zero = constant(n, 0);
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(a_hessian_or_a_jacobian_may_get_a_new_pattern_between_solves, Ring) {
    const Problem by_hessian{.objective = quadratic(A, slope), .bounds = {.lower = zero}};
    const Problem by_rows{.objective = quadratic(identity, nullptr),
                          .constraints = linear_equalities(A, image)};
    for (const Problem& problem : {by_hessian, by_rows}) {
        for (const LinearSolver kind : {LinearSolver::direct, LinearSolver::krylov}) {
            Solver solver(problem, {.method = Method::interior_point, .linear_solver = kind});
            for (const PetscInt reach : {1, 17, 2}) {
                stretch(reach);
                check_solves(solver);
            }
        }
    }
}

// Any of these matrices serves Newton's method as a rough Hessian of |x - answer|^2.
BOOST_FIXTURE_TEST_CASE(a_hessian_may_get_a_new_pattern_at_each_update, Ring) {
    PetscInt updates = 0;
    Problem problem{
        .hessian = {A, [&](Vec, PetscReal, Vec, Mat H) { make_ring(H, 1 + 7 * ++updates % 29); }}};
    problem.objective.value_and_gradient = [&](Vec at, Vec g) {
        PetscReal square = 0;
        check(VecAXPBYPCZ(g, 2, -2, 0, at, answer));
        check(VecDot(g, g, &square));
        return square / 4;
    };
    for (const LinearSolver kind : {LinearSolver::direct, LinearSolver::multigrid}) {
        Solver solver(problem, {.method = Method::newton, .linear_solver = kind});
        check_solves(solver);
    }
}

BOOST_FIXTURE_TEST_CASE(changed_options_count_as_for_a_new_solver, Ring) {
    Solver solver({.objective = quadratic(A, slope)}, {.method = Method::interior_point});
    Options& options = solver.options();
    const auto ended_by = [&] { return check_solves(solver).linear_solver; };
    BOOST_TEST((ended_by() == LinearSolver::direct));
    std::array<int, 2> calls{};
    for (int& count : calls) {
        options.configure_ksp = [&count](KSP) { ++count; };
        ended_by();
        BOOST_TEST(count > 0);
    }
    options.configure_ksp = {};
    options.preconditioner.apply = [](BlockVector r, BlockVector c) {
        return VecCopy(r.primal, c.primal);
    };
    BOOST_TEST((ended_by() == LinearSolver::krylov));
    options.preconditioner = {};
    BOOST_TEST((ended_by() == LinearSolver::direct));
    const Flags flags("-other_pc_type jacobi");
    options.prefix = "other_";
    BOOST_TEST((ended_by() == LinearSolver::krylov));
}
