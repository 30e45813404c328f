#include "model/derivative_check.hpp"

#include <cmath>

#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

using namespace testing;
using namespace talweg;
using namespace talweg::internal;

namespace {

/// f = sum exp(x_i) and c_i = 100 (Tx)_i + x_i^3 with a tridiagonal T, and faults to plant in them.
struct Subject {
    struct Fault {
        PetscInt row = -1;
        PetscInt column = -1;
        PetscReal size = 0;
    };

    explicit Subject(PetscInt size)
        : x(constant(size, 0)),
          sides(constant(size, 0)),
          linear(tridiagonal(size, 200, -100)),
          jacobian(tridiagonal(size, 1, 1)),
          hessian(tridiagonal(size, 1, 1)) {
        problem.objective.value = [this](Vec at) {
            ++values;
            PetscReal sum = 0;
            for (const PetscReal entry : Reading(at)) sum += std::exp(entry);
            return Team(PETSC_COMM_WORLD).sum(sum);
        };
        problem.objective.gradient = [this](Vec at, Vec g) {
            map(at, g, [](PetscReal t) { return std::exp(t); });
            for (const Fault& fault : gradient_faults) {
                if (rank() == 0) check(VecSetValue(g, fault.column, fault.size, ADD_VALUES));
            }
            check(VecAssemblyBegin(g));
            check(VecAssemblyEnd(g));
        };
        problem.constraints = {.jacobian = {.matrix = jacobian}, .lower = sides, .upper = sides};
        problem.constraints.value = [this](Vec at, Vec c) {
            map(at, c, [](PetscReal t) { return t * t * t; });
            check(MatMultAdd(linear, at, c, c));
        };
        problem.constraints.jacobian.update = [this](Vec at, Mat) {
            const Owned<Vec> diagonal = filled_like(at);
            map(at, diagonal, [&](PetscReal t) { return cubic_slope * t * t; });
            check(MatCopy(linear, jacobian, DIFFERENT_NONZERO_PATTERN));
            finish(jacobian, diagonal, jacobian_fault);
        };
        problem.hessian.matrix = hessian;
        problem.hessian.update = [this](Vec at, PetscReal weight, Vec y, Mat) {
            const Owned<Vec> diagonal = filled_like(at), curvature = filled_like(at);
            map(at, diagonal,
                [&](PetscReal t) { return (heeds_weight ? weight : 1) * std::exp(t); });
            check(VecPointwiseMult(curvature, at, y));
            check(VecAXPY(diagonal, cubic_curvature, curvature));
            check(MatZeroEntries(hessian));
            finish(hessian, diagonal, hessian_fault);
        };
    }

    static void map(Vec in, Vec out, const std::function<PetscReal(PetscReal)>& function) {
        const Reading from(in);
        std::ranges::transform(from, Writing(out).begin(), function);
    }

    static void finish(Mat matrix, Vec diagonal, const Fault& fault) {
        check(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
        if (rank() == 0)
            check(MatSetValue(matrix, fault.row, fault.column, fault.size, ADD_VALUES));
        check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    }

    DerivativeReport report() {
        Team team(PETSC_COMM_WORLD);
        Model model(problem, x, team);
        return check_derivatives(model, x);
    }

    std::string only_fault() {
        const std::vector<std::string> faults = report().faults;
        return faults.size() == 1 ? faults[0] : std::to_string(faults.size()) + " faults";
    }

    Owned<Vec> x, sides;
    Owned<Mat> linear, jacobian, hessian;
    Problem problem;
    std::vector<Fault> gradient_faults;
    Fault jacobian_fault, hessian_fault;
    PetscReal cubic_slope = 3;
    PetscReal cubic_curvature = 6;
    bool heeds_weight = true;
    int values = 0;
};

}  // namespace

BOOST_AUTO_TEST_CASE(right_derivatives_pass) {
    for (const PetscInt size : {2, 3000}) {
        const DerivativeReport report = Subject(size).report();
        BOOST_TEST(report.faults.empty());
        BOOST_REQUIRE(report.lines.size() == 5);
        for (int i = 1; i < 5; ++i) BOOST_TEST(report.lines[i].ends_with(" right"));
    }
}

BOOST_AUTO_TEST_CASE(the_worst_gradient_entry_is_named_in_logarithmic_work) {
    Subject small(64), large(64 * 64);
    small.gradient_faults = {{0, 3, 0.01}, {0, 41, -0.1}};
    large.gradient_faults = {{0, 3, 0.01}, {0, 2741, -0.1}};
    BOOST_TEST(contains(small.only_fault(), "the gradient is wrong at index 41:"));
    BOOST_TEST(contains(large.only_fault(), "the gradient is wrong at index 2741:"));
    BOOST_TEST(large.values == small.values + 2 * 6);
}

BOOST_AUTO_TEST_CASE(a_wrong_jacobian_entry_is_named_with_its_true_value) {
    Subject subject(50);
    subject.jacobian_fault = {17, 18, 1};
    BOOST_TEST(subject.only_fault() ==
               "the Jacobian is wrong at row 17, column 18: it is -99, but differences give -100");
}

BOOST_AUTO_TEST_CASE(a_wrong_term_that_vanishes_at_the_start_is_found) {
    Subject subject(50);
    subject.cubic_slope = 2;
    BOOST_TEST(contains(subject.only_fault(), "the Jacobian is wrong"));
}

BOOST_AUTO_TEST_CASE(faults_of_the_hessian_are_told_apart) {
    Subject entry(50), multipliers(5), weight(5);
    entry.hessian_fault = {40, 2, 0.25};
    BOOST_TEST(entry.only_fault() ==
               "the objective's Hessian is wrong at row 40, column 2: it is 0.25, but differences "
               "give 0");
    multipliers.cubic_curvature = -6;
    BOOST_TEST(contains(multipliers.only_fault(), "the Lagrangian's Hessian"));
    weight.heeds_weight = false;
    BOOST_TEST(contains(weight.only_fault(), "the Lagrangian's Hessian"));
}

BOOST_AUTO_TEST_CASE(shells_are_checked_with_their_transposes) {
    Subject subject(40);
    const Owned<Mat> hessian = symmetric_shell(
        subject.x, [&](Vec v, Vec out) { check(MatMult(subject.hessian, v, out)); });
    subject.problem.hessian.matrix = hessian;
    subject.hessian_fault = {7, 30, 1};
    BOOST_TEST(contains(subject.only_fault(), "Hessian is wrong at row 7, column 30"));

    // The shell's transposed product is its plain one, which is wrong for this matrix.
    const Owned<Mat> skew = matrix_of({{1, 0, 0}, {0, 1, 5}, {0, 0, 1}});
    Subject lopsided(3);
    const Owned<Mat> jacobian =
        symmetric_shell(lopsided.x, [&](Vec v, Vec out) { check(MatMult(skew, v, out)); });
    lopsided.problem.constraints = linear_equalities(jacobian, lopsided.sides);
    BOOST_TEST(contains(lopsided.only_fault(), "transposed product is wrong"));
}

BOOST_AUTO_TEST_CASE(no_point_leaves_the_bounds) {
    Subject subject(4);
    const Values low{0, -1e-3, 2, -inf}, high{inf, 0, 2, -5};
    const Owned<Vec> lower = vector_of(low), upper = vector_of(high);
    subject.problem.bounds = {lower, upper};
    subject.problem.objective.value = [&, value = subject.problem.objective.value](Vec x) {
        const Values at = gathered(x);
        for (int i = 0; i < 4; ++i) BOOST_TEST((low[i] <= at[i] && at[i] <= high[i]));
        return value(x);
    };
    subject.gradient_faults = {{0, 1, 0.5}};
    BOOST_TEST(contains(subject.only_fault(), "index 1:"));
}

BOOST_AUTO_TEST_CASE(noise_and_a_small_domain_raise_no_false_alarm) {
    Subject subject(30);
    subject.problem.objective.value = [value = subject.problem.objective.value](Vec x) {
        if (norm(x, NORM_INFINITY) > 0.02) throw PointRejected("too far");
        const PetscReal f = value(x);
        return f + 1e-9 * std::sin(1e12 * f);
    };
    const DerivativeReport report = subject.report();
    BOOST_TEST(report.faults.empty());
    BOOST_TEST(report.lines.at(1).ends_with(" right"));
}
