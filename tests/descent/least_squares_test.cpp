// Least squares. Stated minima are those of Moré, Garbow and Hillstrom (1981), halved.

#include "interior_point/small_problem.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"

using namespace talweg;
using namespace testing;

namespace {

using Functions = std::function<Jets(const Jets&)>;

/// The residuals come from an Nlp's rows, behind an objective that is not used.
struct Fit {
    Fit(const Functions& residuals, std::size_t count, const Values& start)
        : source({.functions =
                      [=](const Jets& x) {
                          Jets all = residuals(x);
                          all.insert(all.begin(), x[0]);
                          return all;
                      },
                  .start = start,
                  .row_lower = Values(count),
                  .row_upper = Values(count)}),
          x(source.x) {
        const Constraints& rows = source.problem.constraints;
        problem.objective.least_squares = {rows.value, rows.jacobian};
    }

    LeastSquares& squares() { return problem.objective.least_squares.value(); }
    Result solve(const Options& options = {}) const { return talweg::solve(problem, x, options); }

    Nlp source;
    Vec x;
    Problem problem;
};

Jets rosenbrock(const Jets& x) { return {10 * (x[1] - square(x[0])), x[0] - 1}; }

Jets jennrich_sampson(const Jets& x) {
    Jets r;
    for (int i = 1; i <= 10; ++i) r.push_back(exp(i * x[0]) + exp(i * x[1]) - (2 + 2 * i));
    return r;
}

/// r = A x - A answer.
Problem linear_fit(Mat A, Vec answer) {
    const auto residual = [A, answer](Vec x, Vec r) {
        const Owned<Vec> offset = internal::copy_of(x);
        check(VecAXPY(offset, -1, answer));
        check(MatMult(A, offset, r));
    };
    return {.objective = {.least_squares = LeastSquares{residual, {A}}}};
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_linear_fit_takes_one_step) {
    const Owned<Mat> A = tridiagonal(200, 2.01, -1);
    const Owned<Vec> answer = random_vector(200, 1), x = constant(200, 0);
    const Result result = solve(linear_fit(A, answer), x);
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST((result.method == Method::newton));
    BOOST_TEST(result.iterations == 1);
    BOOST_TEST(distance(x, answer) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_solver_fits_new_data) {
    const Owned<Mat> A = tridiagonal(20, 3, -1);
    const auto multiply = [&](Vec in, Vec out) { check(MatMult(A, in, out)); };
    for (const Owned<Mat>& jacobian : {A, internal::shell_like(A, multiply, multiply)}) {
        const Owned<Vec> answer = constant(20, 0), x = constant(20, 0);
        Solver solver(linear_fit(jacobian, answer));
        for (const unsigned seed : {1, 2}) {
            check(VecCopy(random_vector(20, seed), answer));
            check(MatShift(A, 1));
            BOOST_TEST(ends_as(solver.solve(x), Status::optimal));
            BOOST_TEST(distance(x, answer) < 1e-6);
        }
    }
}

BOOST_AUTO_TEST_CASE(every_method_for_bounds_takes_a_residual) {
    const Owned<Vec> upper = vector_of({0.5, inf});
    for (const Method method :
         {Method::automatic, Method::interior_point, Method::barrier, Method::projected_lbfgs}) {
        Fit fit(rosenbrock, 2, {-1.2, 1});
        fit.problem.bounds.upper = upper;
        const Result result = fit.solve({.method = method});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(fit.x, {0.5, 0.25}) < 1e-6);
        BOOST_TEST(distance(result.z, {0.5, 0}) < 1e-6);
    }
}

// J is singular at this minimum, so plain Gauss-Newton steps are cut ever shorter.
BOOST_AUTO_TEST_CASE(the_damping_makes_up_for_a_large_residual) {
    const Fit fit(jennrich_sampson, 10, {0.3, 0.4});
    const Result result = fit.solve({.max_iterations = 40});
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(std::abs(result.objective - 124.362 / 2) < 1e-3);
}

// The point of the unit circle nearest to (9, 12). The circle adds 14 times the curvature of f.
BOOST_AUTO_TEST_CASE(it_makes_up_for_curved_rows_too) {
    for (const Method method : {Method::automatic, Method::augmented_lagrangian}) {
        Fit fit([](const Jets& x) -> Jets { return {x[0] - 9, x[1] - 12}; }, 2, {1, 0});
        const Nlp circle({.functions = [](const Jets& x) -> Jets {
                              return {x[0], square(x[0]) + square(x[1])};
                          },
                          .start = {1, 0},
                          .row_lower = {1},
                          .row_upper = {1}});
        fit.problem.constraints = circle.problem.constraints;
        const Result result = fit.solve({.method = method, .max_iterations = 25});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(fit.x, {0.6, 0.8}) < 1e-6);
        BOOST_TEST(distance(result.y, {7}) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_shell_serves_with_or_without_entries_beside_it) {
    const Owned<Mat> A = tridiagonal(300, 2.1, -1), near = tridiagonal(300, 2.11, -1);
    const Owned<Vec> answer = random_vector(300, 2);
    const auto multiply = [&](Vec in, Vec out) { check(MatMult(A, in, out)); };
    const Owned<Mat> shell = internal::shell_like(A, multiply, multiply);
    const auto linear_iterations = [&](Mat entries) {
        Problem problem = linear_fit(shell, answer);
        problem.objective.least_squares.value().jacobian.preconditioner = entries;
        const Owned<Vec> x = constant(300, 0);
        const Result result = solve(problem, x);
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(x, answer) < 1e-4);
        return result.linear_iterations;
    };
    BOOST_TEST(5 * linear_iterations(near) < linear_iterations(nullptr));
}

// Two observations of many unknowns: J^T J would have 36 million entries.
BOOST_AUTO_TEST_CASE(long_rows_are_not_multiplied_out) {
    constexpr PetscInt n = 6000;
    Rows rows(2, Values(n, 1));
    std::fill_n(rows[1].begin(), n / 2, -2);
    const Owned<Mat> A = matrix_of(rows);
    const Owned<Vec> answer = constant(n, 1), x = constant(n, 0);
    const Result result = solve(linear_fit(A, answer), x);
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST((result.linear_solver == LinearSolver::krylov));
    BOOST_TEST(result.objective < 1e-12 * n * n);
}

BOOST_AUTO_TEST_CASE(no_point_is_evaluated_twice_in_a_row_and_a_jacobian_follows_its_residual) {
    Fit fit(rosenbrock, 2, {-1.2, 1});
    const LeastSquares plain = fit.squares();
    Values latest;
    Evaluations calls;
    fit.squares().residual = [&](Vec x, Vec r) {
        BOOST_TEST((std::exchange(latest, gathered(x)) != gathered(x)));
        ++calls.objective;
        plain.residual(x, r);
    };
    fit.squares().jacobian.update = [&](Vec x, Mat J) {
        BOOST_TEST((latest == gathered(x)));
        ++calls.gradient;
        plain.jacobian.update(x, J);
    };
    const Result result = fit.solve();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.evaluations.objective == calls.objective);
    BOOST_TEST(result.evaluations.gradient == calls.gradient);
    BOOST_TEST(calls.gradient <= result.iterations + 1);
}

BOOST_AUTO_TEST_CASE(a_resumed_run_keeps_its_damping) {
    const Fit whole(jennrich_sampson, 10, {0.3, 0.4}), cut(jennrich_sampson, 10, {0.3, 0.4});
    const TemporaryFolder folder;
    BOOST_TEST(cut.solve({.max_iterations = 4, .checkpoint = folder / "job"}).resumable);
    BOOST_TEST(cut.solve({.checkpoint = folder / "job"}).iterations == whole.solve().iterations);
    BOOST_TEST(distance(cut.x, whole.x) == 0);
}

BOOST_AUTO_TEST_CASE(a_residual_without_a_value_shortens_the_step) {
    const Fit fit([](const Jets& x) -> Jets { return {log(x[0]) + 3}; }, 1, {1});
    BOOST_TEST(ends_as(fit.solve(), Status::optimal));
    BOOST_TEST(distance(fit.x, {std::exp(-3)}) < 1e-8);
}

BOOST_AUTO_TEST_CASE(faults_are_named) {
    Fit fit(rosenbrock, 2, {-1.2, 1});
    const LeastSquares plain = fit.squares();
    const auto warnings = [&] {
        return fit.solve({.max_iterations = 0, .check_derivatives = true}).warnings;
    };
    BOOST_TEST(warnings().empty());
    fit.squares().jacobian.update = [](Vec x, Mat J) {
        assign(J, {{-20 * gathered(x)[0], 10}, {1, 3}});
    };
    BOOST_TEST(contains(warnings().at(0), "the residual's Jacobian is wrong at row 1, column 1"));

    fit.squares().residual = [](Vec, Vec) {
        if (rank() == ranks() - 1) throw std::runtime_error("no data");
    };
    const Result result = fit.solve();
    BOOST_TEST(ends_as(result, Status::evaluation_error));
    BOOST_TEST(contains(result.message, "least_squares.residual"));

    const auto refusal = [&] { return error_of([&] { fit.solve(); }); };
    const Owned<Mat> wide = matrix_of({{1, 1, 1}});
    fit.squares() = {plain.residual, {wide}};
    BOOST_TEST(contains(refusal(), "jacobian.matrix has 3 columns"));
    fit.squares() = {plain.residual};
    BOOST_TEST(contains(refusal(), "jacobian.matrix is missing"));
    fit.squares() = plain;
    fit.problem.objective.value = [](Vec) { return 0.0; };
    BOOST_TEST(contains(refusal(), "give that alone"));
}
