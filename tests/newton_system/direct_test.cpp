#include "newton_system/direct/factorization.hpp"
#include "support/fixtures.hpp"

using namespace testing;
using talweg::internal::Factorization;

BOOST_AUTO_TEST_CASE(the_inertia_counts_negative_eigenvalues) {
    // The eigenvalues are shift - 2 cos(k pi / 31), for k = 1..30.
    for (const auto& [shift, negative] :
         {std::pair{2.0, 0}, std::pair{1.0, 10}, std::pair{-1.5, 23}}) {
        const auto factorization = Factorization::of(tridiagonal(30, shift + 1e-3, -1), 0, "test_");
        BOOST_TEST(factorization->factorize().value_or(-1) == negative);
    }
}

BOOST_AUTO_TEST_CASE(a_singular_matrix_does_not_spoil_the_next) {
    for (const PetscReal threshold : {0.0, 0.01}) {
        const Owned<Mat> matrix = tridiagonal(2, 1, 1);
        const auto factorization = Factorization::of(matrix, threshold, "test_");
        BOOST_TEST(!factorization->factorize());
        check(MatShift(matrix, 1));
        BOOST_TEST(factorization->factorize().value_or(-1) == 0);
        const Owned<Vec> solution = constant(2, 0);
        factorization->solve(vector_of({3, 0}), solution);
        BOOST_TEST(distance(solution, {2, -1}) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE(mumps_gets_more_workspace_when_delayed_pivots_use_it_up) {
    if (!PetscDefined(HAVE_MUMPS)) return;
    // A diagonal far below the threshold delays pivots, for which the flag leaves no room.
    const Flags flags("-test_mat_mumps_icntl_14 0");
    const PetscInt side = 60, size = side * side;
    const Owned<Mat> matrix = tridiagonal(size, 1e-9, 1);
    PetscInt first = 0, end = 0;
    check(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; ++i) {
        if (i >= side) check(MatSetValue(matrix, i, i - side, 0.7, INSERT_VALUES));
        if (i + side < size) check(MatSetValue(matrix, i, i + side, 0.7, INSERT_VALUES));
    }
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));

    const auto factorization = Factorization::of(matrix, 0.5, "test_");
    BOOST_REQUIRE(factorization->factorize());
    BOOST_TEST(factorization->enlargements() > 0);
    const Owned<Vec> wanted = random_vector(size, 1), rhs = constant(size, 0),
                     found = constant(size, 0);
    check(MatMult(matrix, wanted, rhs));
    factorization->solve(rhs, found);
    BOOST_TEST(distance(found, wanted) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_gathered_matrix_is_factorized_anew_as_it_changes) {
    const Owned<Mat> matrix = tridiagonal(2, 1, 2);
    const auto factorization = talweg::internal::simplicial_factorization(matrix, inf);
    BOOST_TEST(factorization->factorize().value_or(-1) == 1);
    check(MatShift(matrix, 2));
    BOOST_TEST(factorization->factorize().value_or(-1) == 0);
    const Owned<Vec> solution = constant(2, 0);
    factorization->solve(vector_of({4, 1}), solution);
    BOOST_TEST(distance(solution, {2, -1}) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_small_matrix_with_a_zero_diagonal_needs_no_mumps) {
    // The eigenvalues are -2 cos(k pi / 7), for k = 1..6.
    const Owned<Mat> matrix = tridiagonal(6, 0, -1);
    const auto factorization = talweg::internal::dense_factorization(matrix);
    BOOST_TEST(factorization->factorize().value_or(-1) == 3);
    const Owned<Vec> solution = constant(6, 0);
    factorization->solve(vector_of({-1, -2, -2, -2, -2, -1}), solution);
    BOOST_TEST(distance(solution, Values(6, 1)) < 1e-14);
}
