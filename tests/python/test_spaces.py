"""One description of a state equation, in the reduced and in the full space."""
import dataclasses

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose
from support import gathered, laplacian, mat, vec
from test_exceptions import Faulty, assert_comes_back

N, ALPHA = 24, 1e-3
K, IDENTITY = laplacian(N), sp.identity(N, format="csr")
TARGET = np.sin(np.pi * np.arange(1, N + 1) / (N + 1))
SPACES = [talweg.ReducedSpace, talweg.FullSpace]


def description(distributed, cubic=0.0):
    """K y + cubic y^3 = u, with u <= 8."""
    vector, matrix, whole = (vec, mat, gathered) if distributed else (np.array, sp.csr_matrix,
                                                                      np.asarray)
    target, stiffness, identity = vector(TARGET), matrix(K), matrix(IDENTITY)
    problem = talweg.StateProblem(
        vector(np.zeros(N)), vector(np.zeros(N)),
        objective=lambda y, u: ((y - target).dot(y - target) + ALPHA * u.dot(u)) / 2,
        gradient=lambda y, u: (y - target, ALPHA * u),
        residual=lambda y, u: stiffness * y + cubic * y * y * y - u,
        state_jacobian=stiffness, control_jacobian=-identity,
        hessian=(identity, None, ALPHA * identity), control_bounds=talweg.Bounds(ub=8))
    if cubic:
        problem.state_jacobian = lambda y, u: matrix(K + sp.diags(3 * cubic * whole(y) ** 2))
        problem.hessian = lambda y, u, weight, p: (
            matrix(sp.diags(weight + 6 * cubic * whole(y * p))), None, weight * ALPHA * identity)
    return problem


def by_scipy(cubic=0.0, y_max=np.inf):
    """The state determines the control, so it is a least-squares problem under inequalities."""
    def control(y):
        return K @ y + cubic * y**3

    def slopes(y):
        return K.toarray() + np.diag(3 * cubic * y**2)

    y = so.minimize(lambda y: ((y - TARGET) @ (y - TARGET) + ALPHA * control(y) @ control(y)) / 2,
                    np.zeros(N), jac=lambda y: y - TARGET + ALPHA * slopes(y).T @ control(y),
                    bounds=so.Bounds(-np.inf, y_max), method="SLSQP", tol=1e-15,
                    constraints=so.NonlinearConstraint(control, -np.inf, 8, slopes)).x
    return y, control(y)


def assert_optimum(result, expected):
    assert result.status == "optimal"
    for ours, theirs in zip((result.state, result.control), expected):
        assert_allclose(ours if isinstance(ours, np.ndarray) else gathered(ours), theirs, atol=1e-4)


@pytest.mark.parametrize("cubic", [0, 5])
@pytest.mark.parametrize("distributed", [False, True])
@pytest.mark.parametrize("space", SPACES)
def test_both_spaces_agree_with_scipy(space, distributed, cubic):
    problem = description(distributed, cubic)
    result = talweg.minimize(space(problem))
    assert_optimum(result, by_scipy(cubic))
    assert (result.state is problem.state and result.control is problem.control) == distributed
    assert "control:" in repr(result)


@pytest.mark.parametrize("space", SPACES)
def test_second_derivatives_by_products_or_by_differences(space):
    for product in None, lambda y, u, p, dy, du: (dy + 30 * y * p * dy, ALPHA * du):
        problem = dataclasses.replace(description(True, 5), hessian=None, hessian_product=product)
        assert_optimum(talweg.minimize(space(problem)), by_scipy(5))


def test_bounds_on_the_state():
    problem = dataclasses.replace(description(True), state_bounds=talweg.Bounds(ub=0.5))
    assert_optimum(talweg.minimize(talweg.FullSpace(problem)), by_scipy(y_max=0.5))
    with pytest.raises(talweg.Error, match="cannot honour state_bounds"):
        talweg.minimize(talweg.ReducedSpace(problem))


def test_solves_of_ones_own_and_a_set_on_the_control():
    solve = sp.linalg.factorized(K.tocsc())
    problem = dataclasses.replace(
        description(False), residual=None, state_jacobian=None, hessian=None, control_bounds=None,
        solve=lambda y, u: solve(u), solve_adjoint=lambda y, u, rhs: solve(rhs))
    result = talweg.minimize(talweg.ReducedSpace(problem), constraints=talweg.sets.ball(2))
    assert result.status == "optimal"
    # The target is an eigenvector, so the control is its multiple.
    assert_allclose(result.control, 2 * TARGET / np.linalg.norm(TARGET), atol=1e-6)
    ball = so.NonlinearConstraint(lambda u: u @ u, 0, 4, lambda u: 2 * u)
    assert_allclose(talweg.minimize(talweg.ReducedSpace(problem), constraints=ball).control,
                    result.control, atol=1e-5)


@pytest.mark.parametrize("space", SPACES)
def test_a_solver_follows_its_description(space):
    problem = dataclasses.replace(description(True), control_bounds=talweg.Bounds(ub=1))
    solver = talweg.Solver(space(problem))
    first = solver.solve()
    problem.control_bounds.ub = 8
    assert_optimum(solver.solve(warm_start=first), by_scipy())


@pytest.mark.parametrize("call", [1, 3])
@pytest.mark.parametrize("name", ["objective", "gradient", "residual", "state_jacobian", "hessian"])
@pytest.mark.parametrize("space", SPACES)
def test_an_exception_comes_back(space, name, call):
    problem = description(True, 5)
    setattr(problem, name, Faulty(getattr(problem, name), call))
    assert_comes_back(lambda: talweg.minimize(space(problem)))


@pytest.mark.parametrize("change, keywords, message", [
    ({"residual": None}, {}, "residual is missing"), ({"hessian": (K, K)}, {}, "three blocks"),
    ({"gradient": lambda y, u: y}, {}, "must be a pair"), ({}, {"x": TARGET}, "leave x out"),
    ({}, {"bounds": talweg.Bounds(0)}, "bounds of its own"),
    ({}, {"constraints": so.LinearConstraint(np.ones(2 * N), 0)}, "constraints of its own")])
def test_bad_input_names_its_cause(change, keywords, message):
    with pytest.raises(talweg.Error, match=message):
        talweg.minimize(talweg.FullSpace(dataclasses.replace(description(False), **change)),
                        **keywords)
