"""Talweg as SciPy's method, and derivatives by differences."""
import math

import numpy as np
import pytest
import scipy.optimize as so
import talweg
from numpy.testing import assert_allclose
from support import Hs71


def minimize(*arguments, **keywords):
    return so.minimize(*arguments, method=talweg.scipy_method, **keywords)


def test_a_script_for_slsqp_runs_without_any_derivative():
    rows = ({"type": "ineq", "fun": lambda x, least: np.prod(x) - least, "args": (25,)},
            {"type": "eq", "fun": lambda x: x @ x - 40})
    with pytest.warns(so.OptimizeWarning, match="ftol"):
        result = minimize(Hs71.fun, Hs71.start, bounds=[(1, 5)] * 4, constraints=rows,
                          options={"ftol": 1e-9, "maxiter": 100, "disp": 0})
    assert isinstance(result, so.OptimizeResult) and result.success and result.status == 0
    assert result.fun == pytest.approx(Hs71.value, rel=1e-7)
    assert_allclose(result.x, Hs71.optimum, rtol=1e-6)
    assert_allclose(result.jac, Hs71.jac(result.x), rtol=1e-8)


def test_multipliers_are_those_of_trust_constr():
    """It is exact without its barrier, so it gets only the row that is active."""
    given = {"jac": so.rosen_der, "hess": so.rosen_hess, "tol": 1e-10}
    ours = minimize(so.rosen, [0.5, 0], **given, constraints=[
        so.LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
        so.NonlinearConstraint(lambda x: [x[0] ** 2 + x[1], x[0] ** 2 - x[1]], -np.inf, 1)])
    theirs = so.minimize(so.rosen, [0.5, 0], method="trust-constr", **given,
                         constraints=so.LinearConstraint([2, 1], 1, 1))
    assert_allclose(ours.x, theirs.x, atol=1e-8)
    assert_allclose(ours.y, [0, *theirs.v[0], 0, 0], atol=1e-7)


def test_counts_options_and_limits():
    calls = []
    result = minimize(lambda x: calls.append(x) or so.rosen(x), [-1.2, 1],
                      options={"maxiter": 4, "method": "gradient"})
    assert (result.nit, result.nfev, result.method) == (4, len(calls), "gradient")
    assert not result.success and result.status != 0 and "iteration_limit" in result.message
    with pytest.raises(ValueError, match="unknown option"):
        minimize(so.rosen, [-1.2, 1], options={"max_iteration_count": 4})


def test_each_of_scipys_callbacks():
    points, states = [], []
    result = minimize(so.rosen, [-1.2, 1], callback=points.append)
    assert len(points) == result.nit and np.array_equal(points[-1], result.x)
    minimize(so.rosen, [-1.2, 1], callback=lambda intermediate_result: states.append(
        intermediate_result.fun))
    assert states == [so.rosen(x) for x in points]
    assert minimize(so.rosen, [-1.2, 1], callback=lambda x, state: state.nit == 2).nit == 2


def test_it_serves_basinhopping():
    result = so.basinhopping(lambda x: np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0], [1.0],
                             niter=30, minimizer_kwargs={"method": talweg.scipy_method}, seed=1)
    assert result.x == pytest.approx(-0.1951, abs=1e-4)  # by a fine grid


def test_differences_stay_within_the_bounds():
    def fun(x):
        assert 0 <= x[0] <= 1 and 0 <= x[1] <= 1e-7 and x[2] == 3
        return (x[0] + 1) ** 2 + (1e7 * x[1] - 0.25) ** 4 + (1e7 * x[1] - 0.25) ** 2 + x[2]

    result = minimize(fun, [5, 0, 3], bounds=[(0, 1), (0, 1e-7), (3, 3)])
    assert result.success
    assert_allclose(result.x, [0, 0.25e-7, 3], rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1, 1e7])
def test_differences_take_the_unit_from_the_start(unit):
    result = minimize(lambda x: math.exp(x[0] / unit) - 2 * x[0] / unit, [3 * unit])
    assert result.success
    assert result.x / unit == pytest.approx(np.log(2), rel=1e-6)


@pytest.mark.parametrize("start", [1e-17, 1e-12, 1e-7, 1e-3])
def test_a_start_near_zero_is_not_taken_for_a_unit(start):
    for constant in 0, -2:  # with the second, all that f has at the start cancels
        result = minimize(lambda x: np.exp(x[0]) + (x[1] - 1) ** 2 + constant - 2 * x[0],
                          [start, start])
        assert result.success
        assert_allclose(result.x, [np.log(2), 1], rtol=1e-6)


@pytest.mark.parametrize("factor", [1e-8, 1e4, 1e9])
def test_differences_serve_an_objective_of_any_size(factor):
    result = minimize(lambda x: factor * (1 + so.rosen(x)), [-1.2, 1])
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("constant", [1e2, 1e5, 1e9, 1e14])
def test_differences_that_drown_in_rounding_prove_nothing(constant):
    result = minimize(lambda x: constant + so.rosen(x), [-1.2, 1])
    assert result.success or constant > 1e3
    assert not result.success or np.allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize("coarse", [lambda f: round(f, 3), lambda f: (f + 1e12) - 1e12, np.float32])
def test_a_coarse_function_proves_nothing(coarse):
    result = minimize(lambda x: coarse((x[0] - 300) ** 2 / 300), [0])
    assert not result.success or result.x == pytest.approx(300, rel=1e-2)


def test_large_values_that_do_not_matter_raise_no_doubt():
    t = np.arange(30)
    fit = talweg.LeastSquares(lambda x: x[0] * np.exp(-x[1] * t) - 2 * np.exp(-t) - 1e-3 * (t > 20))
    far = {"type": "ineq", "fun": lambda x: 1e6 - x @ x}
    result = talweg.minimize(fit, [1, 0.5], constraints=far)
    assert result.success
    assert_allclose(result.x, [2, 1], rtol=1e-6)


def test_nor_does_a_lower_valley_nearby():
    """The first minimum beyond 100 lies at 2 pi (16 + 2/3)."""
    result = minimize(lambda x: 100 + np.sin(x[0]) + x[0] / 2, [104.7], options={"typical": 100},
                      bounds=[(80, 120)], tol=1e-11)
    assert result.success
    assert result.x == pytest.approx(2 * np.pi * (16 + 2 / 3))
