// The answer lies on its active bounds, and the other sides have no multipliers.

#include "interior_point/classics.hpp"

using namespace testing;
using talweg::HessianSource;
using talweg::LinearSolver;
using talweg::Method;
using talweg::Options;
using talweg::Result;
using talweg::Status;

namespace {

/// A chain of springs whose optimum is planted: a third each on the floor, free and on the ceiling.
struct Chain {
    static constexpr PetscInt n = 90;
    static PetscReal height(PetscInt i) {
        return i < 30 ? 0.1 : i < 60 ? 0.3 + 0.01 * (i - 30) : 0.7;
    }
    static PetscReal push(PetscInt i) { return i < 30 ? -1.0 / (1 + i) : i < 60 ? 0 : 1e-2 * i; }

    Chain() {
        check(MatMultAdd(H, tabulated(n, height), tabulated(n, push), load));
        check(VecScale(load, -1));
    }

    Owned<Mat> H = tridiagonal(n, 2.5, -1);
    Owned<Vec> load = constant(n, 0), floor = constant(n, 0.1), ceiling = constant(n, 0.7);
    talweg::Problem problem{talweg::quadratic(H, load), {floor, ceiling}};
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(with_bounds_alone_every_form_and_solver_lands, Chain) {
    for (const talweg::Problem& posed : {problem, by_callbacks(problem)}) {
        for (Options options : {Options{}, Options{.linear_solver = LinearSolver::multigrid},
                                Options{.hessian = HessianSource::limited_memory}}) {
            options.method = Method::interior_point;
            const Owned<Vec> x = constant(n, 0);
            const Result result = talweg::solve(posed, x, options);
            BOOST_TEST(ends_as(result, Status::optimal));
            const Values answer = gathered(x), z = gathered(result.z);
            for (PetscInt i = 0; i < n; ++i) {
                BOOST_TEST((push(i) == 0 ? z[i] == 0 : answer[i] == height(i)));
                BOOST_TEST(std::abs(answer[i] - height(i)) + std::abs(z[i] - push(i)) < 1e-6);
            }
        }
    }
}

BOOST_FIXTURE_TEST_CASE(an_optimal_start_is_returned_as_it_is, Chain) {
    for (const talweg::Problem& posed : {problem, by_callbacks(problem)}) {
        const Owned<Vec> x = tabulated(n, height);
        const Result result = talweg::solve(posed, x, {.method = Method::interior_point});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(result.iterations == 0);
        BOOST_TEST(distance(x, tabulated(n, height)) == 0);
    }
}

BOOST_FIXTURE_TEST_CASE(a_warm_start_that_knows_the_active_sides_lands_at_once, Chain) {
    const Owned<Vec> x = constant(n, 0);
    talweg::Solver solver(problem, {.method = Method::interior_point});
    const Result cold = solver.solve(x);
    // This moves the free third, and leaves all multipliers as they are.
    const Owned<Vec> move = tabulated(n, [](PetscInt i) { return push(i) == 0 ? -0.05 : 0; });
    check(MatMultAdd(H, move, load, load));
    const Result warm = solver.solve(x, cold.warm_start());
    BOOST_TEST(ends_as(warm, Status::optimal));
    BOOST_TEST(warm.iterations == 1);
    check(VecAXPY(x, 1, move));
    BOOST_TEST(distance(x, tabulated(n, height)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(with_rows_an_optimal_start_is_returned_with_or_without_its_multipliers) {
    Nlp nlp(hs71);
    talweg::Solver solver(nlp.problem);
    const Result first = solver.solve(nlp.x);
    const Values answer = gathered(nlp.x);
    BOOST_TEST(solver.solve(nlp.x, first.warm_start()).iterations == 0);
    BOOST_TEST(gathered(nlp.x) == answer);
    BOOST_TEST(ends_as(solver.solve(nlp.x), Status::optimal));
    BOOST_TEST(gathered(nlp.x) == answer);
}

// Damage cannot heal, so each answer is the next floor. No multiplier holds it there.
BOOST_FIXTURE_TEST_CASE(an_answer_that_is_fed_back_as_a_bound_does_not_drift, Chain) {
    check(VecSet(load, 0));
    for (const talweg::Problem& posed : {problem, by_callbacks(problem)}) {
        check(VecSet(floor, 0));
        talweg::Solver solver(posed, {.method = Method::interior_point});
        for (int step = 0; step < 5; ++step) {
            const Owned<Vec> x = constant(n, step % 2 == 0 ? 0.5 : 0);
            BOOST_TEST(ends_as(solver.solve(x), Status::optimal));
            check(VecCopy(x, floor));
        }
        BOOST_TEST(distance(floor, Values(n, 0)) == 0);
    }
}

BOOST_AUTO_TEST_CASE(an_lp_lands_on_its_vertex) {
    // Rows 0 and 1 meet at (3, 1), and row 2 has room.
    Qp lp({.cost = {-2, -3, 5},
           .lower = {0, 0, 0.1},
           .A = {{1, 1, 0}, {1, 3, 0}, {1, 0, 1}},
           .row_upper = {4, 6, 9}});
    const Result result = lp.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(gathered(lp.x)[2] == 0.1);
    BOOST_TEST(gathered(result.y)[2] == 0);
    BOOST_TEST((gathered(result.z)[0] == 0 && gathered(result.z)[1] == 0));
}

BOOST_AUTO_TEST_CASE(under_nonlinear_rows_the_active_bound_is_met_exactly) {
    Nlp nlp(hs71);
    const Result result = nlp.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(gathered(nlp.x)[0] == 1);
    const Values z = gathered(result.z);
    BOOST_TEST(Values(z.begin() + 1, z.end()) == Values(3, 0));
}

BOOST_AUTO_TEST_CASE(a_bound_outside_the_domain_leaves_the_answer_inside) {
    Nlp nlp({.functions = [](const Jets& x) -> Jets { return {x[0] + 0 * log(x[0])}; },
             .start = {1},
             .lower = {0}});
    BOOST_TEST(ends_as(nlp.solve(), Status::optimal));
    BOOST_TEST((gathered(nlp.x)[0] > 0 && gathered(nlp.x)[0] < 1e-7));
}
