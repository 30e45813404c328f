// Every form of matrix, by every form of vector, by every method.

#include "model/forms.hpp"

#include <talweg/tao.h>

#include <talweg/reduced.hpp>

using namespace talweg;
using namespace testing;

namespace {

constexpr PetscInt n = Forms::size;

Values tabulate(const std::function<PetscReal(int)>& entry) {
    Values values(n);
    for (int i = 0; i < n; ++i) values[i] = entry(i);
    return values;
}

Rows bidiagonal(PetscReal beside) {
    Rows rows(n, Values(n));
    for (int i = 0; i < n; ++i) rows[i][i] = 1, rows[i][(i + 1) % n] = beside;
    return rows;
}

Values times(const Rows& matrix, const Values& v) {
    return tabulate(
        [&](int i) { return std::inner_product(v.begin(), v.end(), matrix[i].begin(), 0.0); });
}

PetscReal error_of(Vec v, const Values& expected) { return distance(internal::flat(v), expected); }

enum class Kind { free, bounds, rows };

/// min x.Qx/2 + b.x with 0 <= x <= 2 and Ax <= sides, made to have this answer and multipliers.
struct Planted {
    Planted(const Forms& vectors, const char* form, Kind kind)
        : forms(vectors),
          y(tabulate([&](int j) { return kind == Kind::rows && j % 4 == 1 ? 0.5 : 0; })),
          Q(forms.gram_matrix(bidiagonal(0.1), form)),
          A(forms.gram_matrix(bidiagonal(-0.1), form)) {
        const Rows q = Forms::gram(bidiagonal(0.1)), a = Forms::gram(bidiagonal(-0.1));
        const Values pull = times(q, answer), push = times(a, y), c = times(a, answer);
        b = forms.vector(tabulate(
            [&](int i) { return (kind != Kind::free && answer[i] == 0) - pull[i] - push[i]; }));
        sides = forms.vector(tabulate([&](int j) { return c[j] + (y[j] == 0); }));
        problem.objective = quadratic(Q, b);
        if (kind != Kind::free) problem.bounds = {lower, upper};
        if (kind == Kind::rows) problem.constraints = linear_inequalities(A, nullptr, sides);
    }

    /// The same problem, as one that is not known to be a QP.
    void use_callbacks() {
        problem.objective = {.value_and_gradient = [this](Vec at, Vec g) {
            if (!forms.has_form(at) || !forms.has_form(g)) throw Error("another form of vector");
            check(MatMult(Q, at, g));
            const PetscReal f = internal::dot(at, g) / 2 + internal::dot(at, b);
            check(VecAXPY(g, 1, b));
            return f;
        }};
        problem.hessian = {Q};
        if (problem.constraints.upper)
            problem.constraints.value = [this](Vec at, Vec c) { return MatMult(A, at, c); };
    }

    void check_solves(const Options& options) const {
        BOOST_TEST_INFO_SCOPE(to_string(options.method));
        const Owned<Vec> x = forms.vector(Values(n, 0.25));
        const Result result = solve(problem, x, options);
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(error_of(x, answer) < 3 * std::sqrt(options.tolerance));
        if (result.z) BOOST_TEST(forms.has_form(result.z));
        if (!result.y) return;
        BOOST_TEST(forms.has_form(result.y));
        BOOST_TEST(error_of(result.y, y) < 3 * std::sqrt(options.tolerance));
        BOOST_TEST(kkt_residuals(problem, x, result.y, result.z).stationarity <
                   std::sqrt(options.tolerance));
    }

    const Forms& forms;
    Values answer = tabulate([](int i) { return i % 3 == 0 ? 0 : 1 + 0.05 * i; }), y;
    Owned<Mat> Q, A;
    Owned<Vec> b, sides, lower = forms.vector(Values(n, 0)), upper = forms.vector(Values(n, 2));
    Problem problem;
};

void for_each_form(const std::function<void(const Forms&, const char*)>& visit) {
    for (const char* vectors : vector_forms) {
        const Forms forms(vectors);
        for (const char* matrices : matrix_forms) {
            BOOST_TEST_INFO_SCOPE(vectors << " vectors, " << matrices << " matrices");
            try {
                visit(forms, matrices);
            } catch (const Error& error) {
                BOOST_ERROR(error.what());
            }
        }
    }
}

void check_methods(Kind kind, const std::vector<Options>& all) {
    for_each_form([&](const Forms& forms, const char* form) {
        Planted planted(forms, form, kind);
        planted.check_solves(
            {.method = kind == Kind::free ? Method::newton : Method::interior_point});
        planted.use_callbacks();
        for (const Options& options : all) planted.check_solves(options);
    });
}

PetscInt conversions_so_far() {
    PetscLogEvent event = 0;
    PetscEventPerfInfo counts;
    check(PetscLogEventGetId("MatConvert", &event));
    check(PetscLogEventGetPerfInfo(0, event, &counts));
    return counts.count;
}

}  // namespace

BOOST_AUTO_TEST_CASE(without_constraints) {
    check_methods(
        Kind::free,
        {{.method = Method::gradient}, {.method = Method::lbfgs}, {.method = Method::newton}});
}

BOOST_AUTO_TEST_CASE(with_bounds) {
    check_methods(Kind::bounds, {{.method = Method::projected_gradient},
                                 {.method = Method::projected_lbfgs},
                                 {.method = Method::newton, .linear_solver = LinearSolver::krylov},
                                 {.method = Method::conditional_newton}});
}

// It would zigzag to a face, so here the box lies beyond the free minimum, and a corner is best.
BOOST_AUTO_TEST_CASE(with_frank_wolfe) {
    for_each_form([](const Forms& forms, const char* form) {
        Planted planted(forms, form, Kind::free);
        for (PetscReal& entry : planted.answer) entry += 0.25;
        planted.lower = forms.vector(planted.answer);
        planted.problem.bounds = {planted.lower, planted.upper};
        planted.check_solves({.method = Method::frank_wolfe});
    });
}

// A loose tolerance keeps the nested solves few, which are slow where ranks share a core.
BOOST_AUTO_TEST_CASE(with_rows) {
    check_methods(Kind::rows, {{.method = Method::uzawa, .tolerance = 1e-4},
                               {.method = Method::augmented_lagrangian, .tolerance = 1e-4},
                               {.method = Method::barrier, .tolerance = 1e-4},
                               {.method = Method::interior_point}});
}

// min |y - t|^2/2 + |u - v|^2/2 with Ky + Bu = r, where (t, v) satisfies that. The norms are Q's.
BOOST_AUTO_TEST_CASE(with_a_state_in_both_spaces) {
    for_each_form([](const Forms& forms, const char* form) {
        const Planted data(forms, form, Kind::free);
        const Values state = tabulate([](int i) { return std::sin(i); });
        const Owned<Vec> t = forms.vector(state), v = forms.vector(data.answer),
                         r = forms.vector(state);
        const Owned<Vec> y = forms.vector(Values(n)), u = forms.vector(Values(n));
        const auto pull = [&](Vec at, Vec goal, Vec gradient) {
            const Owned<Vec> misfit = internal::copy_of(at);
            check(VecAXPY(misfit, -1, goal));
            check(MatMult(data.Q, misfit, gradient));
            return internal::dot(misfit, gradient) / 2;
        };
        const auto equation = [&](StateAndControl at, Vec sum) {
            // PETSc's MatMultAdd takes no nests with a distributed SBAIJ matrix.
            const Owned<Vec> source = internal::filled_like(sum);
            check(MatMult(data.A, at.state, sum));
            check(MatMult(data.Q, at.control, source));
            check(VecAXPY(sum, 1, source));
        };
        equation({t, v}, r);
        StateProblem problem{.state = y,
                             .control = u,
                             .equation = {.state_jacobian = {data.A}, .control_jacobian = {data.Q}},
                             .hessian = {.state = data.Q, .control = data.Q}};
        problem.objective.value = [&](StateAndControl at) {
            const Owned<Vec> unused = internal::filled_like(y);
            return pull(at.state, t, unused) + pull(at.control, v, unused);
        };
        problem.objective.gradient = [&](StateAndControl at, StateAndControl gradient) {
            pull(at.state, t, gradient.state);
            pull(at.control, v, gradient.control);
        };
        problem.equation.residual = [&](StateAndControl at, Vec residual) {
            equation(at, residual);
            check(VecAXPY(residual, -1, r));
        };
        const auto check_space = [&](const auto& space, const Options& options) {
            for (Vec part : {Vec(y), Vec(u)}) check(VecSet(part, 0));
            BOOST_TEST(ends_as(space.solve(options), Status::optimal));
            BOOST_TEST(error_of(y, state) + error_of(u, data.answer) < 1e-5);
        };
        check_space(ReducedSpace(problem), {});
        check_space(FullSpace(problem), {});
        check_space(FullSpace(problem), {.linear_solver = LinearSolver::krylov});
    });
}

BOOST_AUTO_TEST_CASE(sets_take_their_data_in_any_form) {
    for (const char* form : vector_forms) {
        BOOST_TEST_INFO_SCOPE(form);
        const Forms forms(form);
        Planted planted(forms, "nest", Kind::free);
        const Owned<Vec> inside = forms.vector(planted.answer), ones = forms.vector(Values(n, 1));
        const Owned<Vec> image = forms.vector(Values(n));
        check(MatMult(planted.A, inside, image));
        for (const ConvexSet& set :
             {sets::nonnegative(ones), sets::ball(1, inside), sets::l1_ball(1, inside),
              sets::half_space(ones, 20), sets::ellipsoid(ones, inside),
              sets::ellipsoid(planted.A, inside), sets::affine(planted.A, image),
              sets::polyhedron(linear_inequalities(planted.A, nullptr, planted.sides))}) {
            planted.problem.set = set;
            planted.problem.bounds.upper = planted.upper;
            planted.check_solves({.method = Method::projected_gradient});
        }
    }
}

BOOST_AUTO_TEST_CASE(the_other_doors_take_nests) {
    const Forms forms("nest");
    Planted planted(forms, "shell", Kind::rows);
    planted.use_callbacks();
    const Owned<Vec> x = forms.vector(planted.answer), y = forms.vector(planted.y);
    BOOST_TEST(std::abs(duality_gap(planted.problem, x, y)) < 1e-7);
    BOOST_TEST(forms.has_form(dual_function(planted.problem, x, y).minimizer));

    const TemporaryFolder folder;
    Options options{.max_iterations = 2, .checkpoint = folder / "job"};
    options.on_iterate = [&](const Iterate& iterate) {
        BOOST_TEST((forms.has_form(iterate.x) && forms.has_form(iterate.y)));
        return Decision::proceed;
    };
    options.preconditioner.apply = [](BlockVector residual, BlockVector correction) {
        BOOST_TEST(internal::is_nest(residual.dual));
        check(VecCopy(residual.primal, correction.primal));
        check(VecCopy(residual.dual, correction.dual));
    };
    BOOST_TEST(solve(planted.problem, forms.vector(Values(n, 0.25)), options).resumable);
    options.max_iterations.reset();
    options.preconditioner = {};
    planted.check_solves(options);

    const Equations equations{
        .value = [&](Vec at, Vec F) { return MatMultAdd(planted.Q, at, planted.b, F); },
        .jacobian = {planted.Q}};
    BOOST_TEST(find_root(equations, x).converged);
}

BOOST_AUTO_TEST_CASE(tao_takes_nests) {
    const Forms forms("nest");
    Planted planted(forms, "nest", Kind::bounds);
    planted.use_callbacks();
    const Owned<Vec> x = forms.vector(Values(n, 1)), below = forms.vector(Values(n)),
                     above = forms.vector(Values(n));
    const auto evaluate = [](Tao, Vec at, PetscReal* f, Vec g, void* context) {
        *f = static_cast<Planted*>(context)->problem.objective.value_and_gradient(at, g);
        return PetscErrorCode{};
    };
    Owned<Tao> tao;
    check(TalwegTaoRegister());
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, TAOTALWEG));
    check(TaoSetSolution(tao, x));
    check(TaoSetObjectiveAndGradient(tao, nullptr, evaluate, &planted));
    check(TaoSetVariableBounds(tao, planted.lower, planted.upper));
    check(TaoSolve(tao));
    check(TaoComputeDualVariables(tao, below, above));
    BOOST_TEST(error_of(x, planted.answer) < 1e-5);
    BOOST_TEST(error_of(below, tabulate([](int i) { return i % 3 == 0; })) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_matrix_is_converted_only_once_while_it_stays_the_same) {
    check(PetscLogDefaultBegin());
    const Forms forms("plain");
    for (const char* form : {"baij", "sbaij", "dense", "nest", "transposed"}) {
        BOOST_TEST_INFO_SCOPE(form);
        Planted planted(forms, form, Kind::rows);
        planted.use_callbacks();
        const Owned<Vec> x = forms.vector(Values(n, 0.25));
        Solver solver(planted.problem, {.max_iterations = 1});
        const PetscInt before = conversions_so_far();
        solver.solve(x);
        const PetscInt after_one_step = conversions_so_far();
        solver.options().max_iterations.reset();
        BOOST_TEST(ends_as(solver.solve(x), Status::optimal));
        BOOST_TEST(after_one_step > before);
        BOOST_TEST(conversions_so_far() == after_one_step);
    }
}
