// LCL's form where the design is a coefficient.

#include <cmath>

#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "tao/tao_fixtures.hpp"

using namespace testing;

namespace {

/// min (y - 1)^2/2 + (u - 3)^2/16 with u y = 1, in x = (u, y). Along that curve the slope is
/// (1 - 1/u)/u^2 + (u - 3)/8, which vanishes at u = 2.
///
/// As LCL allows, only the Jacobian's routine reads u into the operator, which the residual uses.
struct Coefficient {
    Coefficient() {
        const auto objective = [](Tao, Vec at, PetscReal* f, Vec g, void* self) {
            static_cast<Coefficient*>(self)->solves_since_objective = 0;
            const Values p = gathered(at);
            assign(g, {(p[0] - 3) / 8, p[1] - 1});
            *f = std::pow(p[0] - 3, 2) / 16 + std::pow(p[1] - 1, 2) / 2;
            return success;
        };
        const auto equation = [](Tao, Vec at, Vec out, void* self) {
            assign(out, {static_cast<Coefficient*>(self)->u * gathered(at)[1] - 1});
            return success;
        };
        const auto assemble = [](Tao, Vec at, Mat, Mat, Mat, void* self) {
            const Values p = gathered(at);
            static_cast<Coefficient*>(self)->u = p[0];
            static_cast<Coefficient*>(self)->y = p[1];
            return success;
        };
        check(ISCreateStride(PETSC_COMM_WORLD, rank() == 0, 1, 1, states.out()));
        check(ISCreateStride(PETSC_COMM_WORLD, rank() == 0, 0, 1, designs.out()));
        check(TaoSetObjectiveAndGradient(tao, nullptr, objective, this));
        check(TaoSetConstraintsRoutine(tao, c, equation, this));
        check(TaoSetJacobianStateRoutine(tao, K, K, inverse, assemble, this));
        check(TaoSetJacobianDesignRoutine(
            tao, B, [](Tao, Vec, Mat, void*) { return success; }, nullptr));
        check(TaoSetStateDesignIS(tao, states, designs));
    }

    template <class Factor>
    Owned<Mat> times(Factor factor) {
        return talweg::internal::symmetric_shell(
            c, [factor](Vec in, Vec out) { check(VecAXPBY(out, factor(), 0, in)); });
    }

    PetscReal u = 0, y = 0;
    int solves_since_objective = 0;
    Owned<Vec> x = vector_of({1, 1}), c = constant(1, 0);
    Owned<Mat> K = times([this] { return u; }), B = times([this] { return y; });
    Owned<Mat> inverse = times([this] { return ++solves_since_objective, 1 / u; });
    Owned<IS> states, designs;
    Owned<Tao> tao = tao_from(x);
};

}  // namespace

BOOST_AUTO_TEST_CASE(the_residual_may_use_the_operator_of_the_jacobians_routine) {
    for (const char* space : {"-talweg_method auto", "-talweg_method interior_point"}) {
        const Flags flags(space);
        Coefficient problem;
        BOOST_TEST(converges(problem.tao));
        BOOST_TEST(distance(problem.x, {2, 0.5}) < 1e-6);
    }
}

// At y = 5/8 the equation's multiplier is 7/25, and the bound's is y - 1 + 7/25 u.
BOOST_AUTO_TEST_CASE(a_bound_on_a_state_holds_and_has_its_multiplier) {
    for (const char* space : {"-talweg_method auto", "-talweg_method interior_point"}) {
        const Flags flags(space);
        Coefficient problem;
        const Owned<Vec> lower = vector_of({-inf, 0.625}), upper = constant(2, inf);
        check(TaoSetVariableBounds(problem.tao, lower, upper));
        BOOST_TEST(converges(problem.tao));
        BOOST_TEST(distance(problem.x, {1.6, 0.625}) < 1e-6);
        const Owned<Vec> below = constant(2, 0), above = constant(2, 0);
        check(TaoComputeDualVariables(problem.tao, below, above));
        BOOST_TEST(distance(below, {0, 0.073}) < 1e-6);
    }
}

// Between an iterate's objective and TAO's test lies the solve for its adjoint, and no other.
BOOST_AUTO_TEST_CASE(showing_an_iterate_to_tao_costs_no_solve) {
    Coefficient problem;
    const auto test = [](Tao tao, void* self) {
        PetscInt iteration = 0;
        check(TaoGetIterationNumber(tao, &iteration));
        if (iteration > 0) BOOST_TEST(static_cast<Coefficient*>(self)->solves_since_objective == 1);
        return TaoDefaultConvergenceTest(tao, nullptr);
    };
    check(TaoSetConvergenceTest(problem.tao, test, &problem));
    check(TaoSetTolerances(problem.tao, 1e-4, 0, 0));
    BOOST_TEST(converges(problem.tao));
}
