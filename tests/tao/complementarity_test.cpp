// F(x) = Ax + b complementary to bounds on x, as TAO's SSILS takes it.

#include <cmath>

#include "petsc/krylov.hpp"
#include "tao/tao_fixtures.hpp"

using namespace testing;

namespace {

struct Affine {
    Affine(Owned<Mat> matrix, Owned<Vec> shift, Vec lower, Vec upper)
        : A(std::move(matrix)), b(std::move(shift)) {
        check(MatCreateVecs(A, x.out(), f.out()));
        check(VecSet(x, 0));
        tao = tao_from(x);
        const auto function = [](Tao, Vec at, Vec out, void* self) {
            const Affine& own = *static_cast<Affine*>(self);
            return MatMultAdd(own.A, at, own.b, out);
        };
        check(TaoSetConstraintsRoutine(tao, f, function, this));
        check(TaoSetJacobianRoutine(tao, A, A, unchanged, nullptr));
        check(TaoSetVariableBounds(tao, lower, upper));
    }

    Owned<Mat> A;
    Owned<Vec> b, x, f;
    Owned<Tao> tao;
};

}  // namespace

// No function has this gradient, and A lacks a diagonal entry. At x = (0, 2, 1, -1, 3), F is
// (1, -2, 0, 0, 7): a lower bound, an upper one, two loose ones, none, and a fixed variable.
BOOST_AUTO_TEST_CASE(each_kind_of_bound_gets_its_sign_of_f) {
    const Rows rows{
        {2, 1, 0, 0, 0}, {-1, 2, 1, 0, 0}, {0, -1, 2, 1, 0}, {0, 0, -1, 2, 1}, {0, 0, 0, -1, 0}};
    for (const int form : {0, 1, 2}) {
        Affine problem(matrix_of(rows), vector_of({-1, -7, 1, 0, 6}),
                       vector_of({0, -inf, -4, -inf, 3}), vector_of({inf, 2, 4, 1e20, 3}));
        const Owned<Mat> shell = talweg::internal::shell_like(
            problem.A, [&](Vec in, Vec out) { check(MatMult(problem.A, in, out)); },
            [&](Vec in, Vec out) { check(MatMultTranspose(problem.A, in, out)); });
        if (form > 0) {
            check(TaoSetJacobianRoutine(problem.tao, shell, form == 1 ? shell : problem.A,
                                        unchanged, nullptr));
        }
        BOOST_TEST(converges(problem.tao));
        BOOST_TEST(distance(problem.x, {0, 2, 1, -1, 3}) < 1e-7);
        BOOST_TEST(objective_of(problem.tao) <= 1e-8);
    }
}

// -u'' = -2 with u >= 0 and u = 1/16 at both ends. The string lies flat on the middle half, and
// differences are exact for its two parabolas but at the points of contact.
BOOST_AUTO_TEST_CASE(an_obstacle_takes_a_step_for_each_cell_that_it_releases) {
    constexpr PetscInt cells = 400;
    constexpr PetscReal k = cells * cells;
    const auto load = [](PetscInt i) { return i == 0 || i == cells - 2 ? 2 - k / 16 : 2; };
    const auto answer = [](PetscInt i) {
        return std::pow(std::max(std::abs((i + 1.0) / cells - 0.5) - 0.25, 0.0), 2);
    };
    Affine problem(tridiagonal(cells - 1, 2 * k, -k), tabulated(cells - 1, load),
                   constant(cells - 1, 0), constant(cells - 1, inf));
    check(TaoSetMaximumIterations(problem.tao, cells / 4 + 10));
    check(TaoSetTolerances(problem.tao, 0, 0, 1e-10));  // relative, since F has terms of 1e4
    BOOST_TEST(converges(problem.tao));
    BOOST_TEST(distance(problem.x, tabulated(cells - 1, answer)) < 1e-8);
}

// The two entries of F have the sum 2, so they cannot both vanish.
BOOST_AUTO_TEST_CASE(a_least_residual_that_is_not_zero_is_no_answer) {
    Affine problem(matrix_of({{1, -1}, {-1, 1}}), vector_of({0, 2}), constant(2, -inf),
                   constant(2, inf));
    BOOST_TEST(!converges(problem.tao));
    BOOST_TEST(std::abs(objective_of(problem.tao) - std::sqrt(2.0)) < 1e-6);
}

BOOST_AUTO_TEST_CASE(an_objective_beside_it_is_refused) {
    Affine problem(matrix_of({{1}}), constant(1, 1), constant(1, 0), constant(1, 1));
    const auto objective = [](Tao, Vec, PetscReal*, Vec, void*) { return success; };
    check(TaoSetObjectiveAndGradient(problem.tao, nullptr, objective, nullptr));
    BOOST_TEST(code_of_solve(problem.tao) == PETSC_ERR_ARG_WRONG);
}
