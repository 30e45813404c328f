"""Problems in NumPy arrays and SciPy's matrices. Each rank solves its own."""
import gc
import resource

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator
from support import Hs71, laplacian

FORMS = {"dense": np.atleast_2d, "csr": sp.csr_matrix, "coo": sp.coo_matrix,
         "operator": lambda m: aslinearoperator(np.atleast_2d(m)),
         "pair": lambda m: (aslinearoperator(np.atleast_2d(m)), np.atleast_2d(m))}


def distance_to(point):
    return talweg.Quadratic(sp.identity(len(point)), -np.asarray(point, dtype=float))


@pytest.mark.parametrize("given, method", [
    ({}, "lbfgs"), ({"jac": so.rosen_der}, "lbfgs"),
    ({"jac": so.rosen_der, "hess": so.rosen_hess}, "interior_point"),
    ({"jac": so.rosen_der, "hessp": so.rosen_hess_prod}, "newton"),
    ({"jac": so.rosen_der, "hess": "2-point"}, "newton"),
    ({"jac": so.rosen_der, "hess": so.BFGS()}, "lbfgs")])
def test_the_method_follows_from_the_derivatives(given, method):
    start = np.array([1.3, 0.7, 0.8, 1.9, 1.2])
    result = talweg.minimize(so.rosen, start, **given)
    assert (result.status, result.method) == ("optimal", method)
    assert_allclose(result.x, 1, atol=1e-6)
    assert_array_equal(start, [1.3, 0.7, 0.8, 1.9, 1.2])


def test_value_and_gradient_together_with_further_arguments():
    result = talweg.minimize(lambda x, a, b: (b * ((x - a) ** 2).sum(), 2 * b * (x - a)), [0, 0],
                             args=(np.array([1, 2]), 3), jac=True)
    assert_allclose(result.x, [1, 2], atol=1e-8)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_nonlinear_constraints_with_matrices_of_any_form(form):
    rows = [so.NonlinearConstraint(np.prod, 25, np.inf, lambda x: form(np.prod(x) / x),
                                   lambda x, v: form(Hs71.product_hess(x, v))),
            so.NonlinearConstraint(lambda x: x @ x, 40, 40, lambda x: form(2 * x),
                                   lambda x, v: form(2 * v[0] * np.eye(4)))]
    result = talweg.minimize(Hs71.fun, Hs71.start, jac=Hs71.jac, hess=lambda x: form(Hs71.hess(x)),
                             bounds=so.Bounds(1, 5), constraints=rows)
    assert result.status == "optimal" and result.evaluations.hessian > 0
    assert_allclose(result.x, Hs71.optimum, rtol=1e-6)
    x, (of_product, of_sphere) = result.x, result.y
    assert of_product < 0 and result.z[0] < 0
    assert_allclose(Hs71.jac(x) + of_product * np.prod(x) / x + of_sphere * 2 * x + result.z, 0,
                    atol=1e-6)


def test_linear_and_nonlinear_rows_keep_their_order():
    """The point of the half disc x1 <= 0 that is nearest to (1, 2) is (0, 1)."""
    disc = talweg.NonlinearConstraint(lambda x: x @ x, None, 1, lambda x: 2 * x,
                                      lambda x, v: 2 * v[0] * np.eye(2))
    half = so.LinearConstraint([1, 0], ub=0)
    for rows, multipliers in ([disc, half], [0.5, 1]), ([half, disc], [1, 0.5]):
        result = talweg.minimize(distance_to([1, 2]), [0, 0], constraints=rows)
        assert_allclose(result.x, [0, 1], atol=1e-7)
        assert_allclose(result.y, multipliers, atol=1e-6)


def test_a_linear_program_agrees_with_highs():
    random = np.random.default_rng(1)
    A, cost = sp.random(30, 50, 0.2, random_state=1), random.normal(size=50)
    b = A @ random.random(50)
    result = talweg.minimize(talweg.Quadratic(b=cost), np.zeros(50), bounds=[(0, 2)] * 50,
                             constraints=so.LinearConstraint(A, ub=b))
    theirs = so.linprog(cost, A_ub=A, b_ub=b, bounds=(0, 2))
    assert result.objective == pytest.approx(theirs.fun, rel=1e-8)
    assert_allclose(result.y, -theirs.ineqlin.marginals, atol=1e-6)


def test_outcomes_are_statuses_with_certificates():
    rows = talweg.LinearConstraint([[1, 1], [1, 1]], [2, -np.inf], [np.inf, 1])
    result = talweg.minimize(distance_to([0, 0]), [0, 0], constraints=rows)
    assert result.status == "infeasible" and not result.success and result.exit_status == 1
    assert result.certificate[0] == pytest.approx(-result.certificate[1])
    assert talweg.minimize(talweg.Quadratic(b=[1, 0]), [0, 0]).status == "unbounded"


@pytest.mark.parametrize("jac", ["function", "matrix", None])
def test_least_squares(jac):
    """The line nearest to (0, 0), (1, 1) and (2, 1) is 1/6 + t/2."""
    design = np.array([[1, 0], [1, 1], [1, 2]])
    given = {"function": lambda x: design, "matrix": design, None: None}[jac]
    result = talweg.minimize(talweg.LeastSquares(lambda x: design @ x - [0, 1, 1], given), [0, 0])
    assert result.status == "optimal"
    assert_allclose(result.x, [1 / 6, 1 / 2], atol=1e-8)


@pytest.mark.parametrize("convex_set, nearest", [
    (talweg.sets.ball(1), [0.6, 0.8]), (talweg.sets.ball(1, [3, 2]), [3, 3]),
    (talweg.sets.l1_ball(2), [0.5, 1.5]), (talweg.sets.simplex(3), [1, 2]),
    (talweg.sets.box(None, [1, 5]), [1, 4]), (talweg.sets.half_space([1, 1], 1), [0, 1]),
    (talweg.sets.hyperplane([1, 0], 5), [5, 4]), (talweg.sets.affine([[1, 1]], [9]), [4, 5]),
    (talweg.sets.ellipsoid([1, 1]), [0.6, 0.8]), (talweg.sets.ellipsoid(np.eye(2) / 4), [1.2, 1.6]),
    (talweg.sets.polyhedron(so.LinearConstraint([1, 1], ub=1), so.Bounds(0.25)), [0.25, 0.75]),
    (talweg.sets.own(project=lambda x: np.minimum(x, 2)), [2, 2]),
    (talweg.sets.own(minimize_linear=lambda g: -g / np.linalg.norm(g)), [0.6, 0.8]),
    ([talweg.sets.ball(1), talweg.sets.half_space([1, 0], 0)], [0, 1]),
    ([talweg.sets.ball(1), so.LinearConstraint([1, 0], ub=0)], [0, 1])])
def test_sets(convex_set, nearest):
    result = talweg.minimize(distance_to([3, 4]), [0, 0], constraints=convex_set)
    assert result.success
    assert_allclose(result.x, nearest, atol=1e-6)


def test_an_inner_product_as_a_matrix_or_a_solve():
    """In the inner product of its own Hessian, one gradient step ends a quadratic."""
    A, b = laplacian(40), np.ones(40)
    for product in A, lambda g: sp.linalg.spsolve(A, g):
        result = talweg.minimize(talweg.Quadratic(A, -b), np.zeros(40), inner_product=product,
                                 options={"method": "gradient", "step": 1})
        assert result.status == "optimal" and result.iterations == 1
        assert_allclose(A @ result.x, b, rtol=1e-7)


def test_a_solver_sees_changes_in_arrays_and_options():
    A, b, upper = sp.identity(3, format="csr"), np.array([-1.0, -2, -3]), np.full(3, 2.5)
    solver = talweg.Solver(talweg.Quadratic(A, b), bounds=talweg.Bounds(ub=upper))
    first = solver.solve(np.zeros(3))
    assert_allclose(first.x, [1, 2, 2.5])
    A.data *= 2
    b *= 4
    upper[1] = 3
    assert_allclose(solver.solve(first.x, first).x, [2, 3, 2.5])
    assert_allclose(first.x, [1, 2, 2.5])
    solver.options["max_iterations"] = 0
    assert solver.solve(np.zeros(3)).status == "iteration_limit"


def test_a_warm_start_at_the_optimum_takes_no_step():
    problem = {"constraints": so.LinearConstraint([1, 1], ub=1), "bounds": so.Bounds(0.25)}
    start = talweg.WarmStart(y=[3.25], z=[-0.5, 0])
    result = talweg.minimize(distance_to([3, 4]), [0.25, 0.75], warm_start=start, **problem)
    assert (result.status, result.iterations) == ("optimal", 0)


def test_a_callback_sees_each_iterate_and_may_stop():
    def raising(iterate):
        if iterate.iteration == 3:
            raise StopIteration

    seen = []
    result = talweg.minimize(so.rosen, [-1.2, 1], jac=so.rosen_der, callback=seen.append)
    assert [iterate.iteration for iterate in seen] == list(range(result.iterations + 1))
    assert [iterate.objective for iterate in seen] == [so.rosen(iterate.x) for iterate in seen]
    assert talweg.minimize(so.rosen, [-1.2, 1], callback=lambda iterate: "a text").success
    for stop in raising, lambda iterate: iterate.iteration == 3:
        result = talweg.minimize(so.rosen, [-1.2, 1], jac=so.rosen_der, callback=stop)
        assert (result.status, result.iterations) == ("interrupted", 3)
        assert_array_equal(result.x, seen[3].x)


def test_a_rejected_point_shortens_the_step():
    def fun(x):
        if x[0] <= 0:
            raise talweg.PointRejected("x must be positive")
        return 50 * x[0] - np.log(x[0])

    for jac in None, lambda x: 50 - 1 / x:
        assert talweg.minimize(fun, [0.5], jac=jac).x == pytest.approx(0.02)
    result = talweg.minimize(fun, [-1], jac=lambda x: 50 - 1 / x)
    assert result.status == "evaluation_error" and "x must be positive" in result.message


def test_a_function_may_solve_a_problem_of_its_own():
    def nearest_in_the_ball(x):
        inner = talweg.minimize(distance_to(x), 0 * x, constraints=talweg.sets.ball(1))
        return ((x - inner.x) ** 2).sum() / 2 + x[0] / 2, x - inner.x + [0.5, 0]

    assert_allclose(talweg.minimize(nearest_in_the_ball, [2, 1], jac=True).x, [-1.5, 0], atol=1e-6)


def test_functions_may_share_one_array():
    work = np.zeros(1)

    def filled(value):
        work[:] = value
        return work

    f = talweg.LeastSquares(lambda x: filled(x**3 + x - 2), lambda x: filled(3 * x**2 + 1))
    assert talweg.minimize(f, [0]).x == pytest.approx(1)


def test_a_masked_value_is_no_value():
    result = talweg.minimize(lambda x: 50 * x - np.ma.log(x), [0.5], jac=lambda x: 50 - 1 / x)
    assert result.x == pytest.approx(0.02)


@pytest.mark.parametrize("given, nearest", [
    ({"bounds": [(0, 1)]}, [1, 1]), ({"bounds": []}, [3, 4]), ({"constraints": {}}, [3, 4]),
    ({"bounds": so.Bounds([None, 5], [1, None])}, [1, 5]),
    ({"constraints": (so.LinearConstraint(row, ub=0) for row in np.eye(2))}, [0, 0]),
    ({"constraints": so.NonlinearConstraint(lambda x: x, [None, 5], [1, None])}, [1, 5])])
def test_scipys_other_spellings(given, nearest):
    assert_allclose(talweg.minimize(distance_to([3, 4]), [0, 0], **given).x, nearest, atol=1e-7)


def test_a_flat_jacobian_of_one_variable_is_a_column():
    rows = so.NonlinearConstraint(lambda x: [x[0], 2 * x[0]], -np.inf, 1, lambda x: [1, 2])
    assert talweg.minimize(distance_to([3]), [0], constraints=rows).x == pytest.approx(0.5)


def test_a_solver_sees_new_objects_in_its_terms():
    f, pairs, rows = distance_to([3, 4]), np.array([[0.0, 9], [0, 9]]), []
    solver = talweg.Solver(f, bounds=pairs, constraints=rows)
    assert_allclose(solver.solve([0, 0]).x, [3, 4])
    pairs[0, 1] = 2
    assert_allclose(solver.solve([0, 0]).x, [2, 4])
    f.b = [-1, -5]
    assert_allclose(solver.solve([0, 0]).x, [1, 5])
    rows.append(talweg.LinearConstraint([0, 1], ub=3))
    assert_allclose(solver.solve([0, 0]).x, [1, 3])
    rows[0].ub = 2
    assert_allclose(solver.solve([0, 0]).x, [1, 2])


def test_the_result_prints_what_matters():
    beyond = distance_to(np.arange(100) - 1.5)
    text = str(talweg.minimize(beyond, np.zeros(100), bounds=so.Bounds(1, 2)))
    assert "status: optimal" in text and "x: [1. 1. 1. ... 2. 2. 2.]" in text
    assert len(text.splitlines()) <= 10


def test_many_solves_leave_no_memory_behind():
    def solve(times):
        for _ in range(times):
            talweg.minimize(distance_to(np.ones(20_000)), np.zeros(20_000), bounds=so.Bounds(0, 2),
                            options={"method": "projected_lbfgs"})
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    gc.disable()  # none of it may wait for the collector
    try:
        before = solve(10)
        assert solve(150) - before < 15  # one vector left by each would be 24 MB
    finally:
        gc.enable()


@pytest.mark.parametrize("arguments, message", [
    ({"x": None}, "start x is missing"), ({"x": []}, "x has no entries"),
    ({"x": np.eye(2)}, r"shape \(2, 2\), but must be a vector"), ({"x": [1j, 0]}, "real numbers"),
    ({"x": [np.nan, 0]}, "x holds NaN at index 0"), ({"fun": 3}, "fun must be a function"),
    ({"fun": lambda x: x}, "what fun returns has the shape"),
    ({"fun": lambda x: None}, "what fun returns must hold real numbers, and not None"),
    ({"jac": lambda x: np.ones(3)}, "what jac returns has 3 entries, but must have 2"),
    ({"jac": True}, "must return the value and the gradient"), ({"jac": "exact"}, "jac must be a"),
    ({"hess": lambda x: np.eye(3)}, r"has the shape \(3, 3\), but must have \(2, 2\)"),
    ({"hess": lambda x: None}, "must be a matrix"), ({"hess": [[1, 2], [0, 1]]}, "not symmetric"),
    ({"hess": "exact"}, "hess must hold real numbers"),
    ({"bounds": (0, 1)}, "a pair"), ({"bounds": so.Bounds([0, 0, 0])}, "bounds.lb has 3 entries"),
    ({"bounds": [(1, 0), (0, 1)]}, "lower exceeds bounds.upper at index 0"),
    ({"constraints": [3]}, "must be a LinearConstraint"),
    ({"constraints": {"type": "le", "fun": sum}}, '"eq" or "ineq"'),
    ({"constraints": so.LinearConstraint(np.eye(3), 0, 1)}, r"shape \(3, 3\)"),
    ({"constraints": talweg.LinearConstraint(np.eye(2), [0, 0, 0])}, "lb of the constraint has 3"),
    ({"constraints": so.LinearConstraint([1, 1], 0, 1, True)}, "keep_feasible"),
    ({"constraints": talweg.sets.ball(-1)}, "radius"), ({"states": [0.5]}, "states must be an IS"),
    ({"options": {"tolerence": 1e-6}}, "did you mean -talweg_tolerance"),
    ({"options": {"-talweg_tolerance": 1e-6}}, "without a dash"),
    ({"options": {"max_iterations": 2.5}}, "must be an integer"),
    ({"options": {"method": "frank_wolfe"}}, "cannot handle"), ({"callback": 1}, "callback must"),
    ({"constraints": talweg.sets.ball([1, 2])}, "radius has the shape"),
    ({"constraints": so.LinearConstraint([1, 1], 0, 0), "states": [2**32]}, "does not own"),
    ({"warm_start": talweg.WarmStart(y=[1])}, "y is given, but")])
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(talweg.Error, match=message):
        talweg.minimize(**{"fun": so.rosen, "x": [0, 0], "jac": so.rosen_der, **arguments})
