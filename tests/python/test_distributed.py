"""Problems in petsc4py's vectors and matrices, where the first of several ranks owns nothing."""
import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose
from petsc4py import PETSc
from support import LAST, RANK, WORLD, Products, gathered, laplacian, mat, python_mat, share, vec

N = 30
LOAD = 1 + np.sin(np.arange(N))


class Quartic:
    """x.Ax/2 + sum x^4/4 - b.x, whose load b makes `optimum` stationary."""

    def __init__(self):
        self.optimum = LOAD
        self.stiffness = laplacian(N) / N**2
        self.A, self.b = mat(self.stiffness), vec(self.stiffness @ LOAD + LOAD**3)
        self.H = self.A.copy()

    def fun(self, x):
        return x.dot(self.A * x) / 2 + (x * x).dot(x * x) / 4 - self.b.dot(x)

    def jac(self, x):
        return self.A * x + x * x * x - self.b

    def filled(self, x):
        self.A.copy(self.H)
        self.H.setDiagonal(3 * x * x, PETSc.InsertMode.ADD)
        return self.H

    def hessians(self):
        return {"filled": self.filled, "new": lambda x: self.filled(x).copy(),
                "rows": lambda x: (self.stiffness + sp.diags(3 * gathered(x) ** 2))[share(N)],
                "shell": lambda x: python_mat(self.A, Products(self.filled(x))),
                "pair": lambda x: (python_mat(self.A, Products(self.filled(x))), self.A)}


@pytest.mark.parametrize("form", [None, "hessp", "filled", "new", "rows", "shell", "pair"])
def test_the_answer_is_left_in_x(form):
    f, x = Quartic(), vec(np.zeros(N))
    second = {None: {}, "hessp": {"hessp": lambda x, p: f.A * p + 3 * x * x * p}}.get(form)
    if second is None:
        second = {"hess": f.hessians()[form]}
    result = talweg.minimize(f.fun, x, jac=f.jac, **second, options={"check_derivatives": True})
    assert result.status == "optimal" and result.x is x and not result.warnings
    assert (result.evaluations.hessian > 0) == (form is not None)
    assert_allclose(gathered(x), f.optimum, atol=1e-6)


def test_vectors_and_matrices_are_used_as_they_are():
    A, b, upper, x = mat(np.eye(N)), vec(-LOAD), vec(np.ones(N)), vec(np.zeros(N))
    solver = talweg.Solver(talweg.Quadratic(A, b), bounds=(None, upper))
    first = solver.solve(x)
    assert_allclose(gathered(x), np.minimum(LOAD, 1), atol=1e-8)
    assert_allclose(gathered(first.z), np.maximum(LOAD - 1, 0), atol=1e-8)
    A.scale(2)
    upper.set(0.75)
    other = x.copy()
    solver.solve(other, first)
    assert_allclose(gathered(other), np.minimum(LOAD / 2, 0.75), atol=1e-8)
    assert_allclose(gathered(x), np.minimum(LOAD, 1), atol=1e-8)
    assert "a Vec of 30 entries" in repr(first)


def test_scipys_bounds_hold_this_ranks_entries():
    x = vec(np.zeros(N))
    talweg.minimize(talweg.Quadratic(mat(np.eye(N)), vec(-LOAD)), x,
                    bounds=so.Bounds(0.5, np.linspace(1, 2, N)[share(N)]))
    assert_allclose(gathered(x), np.clip(LOAD, 0.5, np.linspace(1, 2, N)), atol=1e-8)


def test_a_number_is_one_row_and_a_vec_its_gradient():
    """On the sphere, within sum x = 0, the nearest point is the load less its mean, normalized."""
    x, identity = vec(np.cos(np.arange(N)) / N), mat(np.eye(N))
    rows = [talweg.NonlinearConstraint(lambda x: x.dot(x), ub=1, jac=lambda x: 2 * x,
                                       hess=lambda x, v: 2 * v[0] * identity),
            talweg.LinearConstraint(vec(np.ones(N)), 0, 0)]
    result = talweg.minimize(talweg.Quadratic(identity, vec(-LOAD)), x, constraints=rows)
    length = np.linalg.norm(LOAD - LOAD.mean())
    assert_allclose(gathered(x), (LOAD - LOAD.mean()) / length, atol=1e-7)
    assert_allclose(gathered(result.y), [(length - 1) / 2, LOAD.mean()], atol=1e-6)


@pytest.mark.parametrize("form", ["filled", "new", "new shell", "rows"])
def test_a_jacobian_is_filled_or_new_each_time(form):
    """The nearest point with x^3 <= 1, from where the Jacobian has no entries."""
    x, identity = vec(np.zeros(N)), mat(np.eye(N))
    J = identity.copy()

    def filled(x):
        J.setDiagonal(3 * x * x)
        return J

    jac = {"filled": filled, "new": lambda x: mat(np.diag(3 * gathered(x) ** 2)),
           "new shell": lambda x: python_mat(J, Products(filled(x))),
           "rows": lambda x: np.diag(3 * gathered(x) ** 2)[share(N)]}[form]
    cubes = talweg.NonlinearConstraint(lambda x: x * x * x, None, 1, jac,
                                       lambda x, v: mat(np.diag(gathered(6 * v * x))))
    result = talweg.minimize(talweg.Quadratic(identity, vec(-LOAD)), x, constraints=cubes)
    assert result.status == "optimal"
    assert_allclose(gathered(x), np.minimum(LOAD, 1), atol=1e-6)


def test_a_hessians_pattern_may_grow_across_the_ranks():
    """At the start, (sum x)^4 has no curvature. Its optimum moves each entry alike."""
    def hess(x):
        return mat(np.eye(N) + 3 * x.sum() ** 2 * np.ones((N, N)))

    x, b = vec(np.zeros(N)), vec(LOAD - LOAD.mean() + 1 + 1 / N)
    result = talweg.minimize(lambda x: (x - b).dot(x - b) / 2 + x.sum() ** 4 / 4, x,
                             jac=lambda x: x - b + x.sum() ** 3, hess=hess,
                             options={"method": "newton"})
    assert result.status == "optimal" and result.iterations < 15
    assert_allclose(gathered(x), gathered(b) - 1, atol=1e-7)


def test_a_matrix_that_the_user_keeps_is_never_overwritten():
    kept = []

    def jac(x):
        kept.append(mat(np.diag(3 * gathered(x) ** 2)))
        return kept[-1]

    with pytest.raises(talweg.Error, match="another matrix than at first"):
        talweg.minimize(talweg.Quadratic(b=vec(-LOAD)), vec(np.ones(N) / 2),
                        constraints=talweg.NonlinearConstraint(lambda x: x * x * x, None, 1, jac))
    assert_allclose(gathered(kept[0].getDiagonal()), 0.75)


def test_nor_is_one_that_petsc_keeps():
    ksp = PETSc.KSP().create(WORLD)
    ksp.setOperators(mat(0.75 * np.eye(N)))
    jacobians = iter([lambda x: ksp.getOperators()[0], lambda x: mat(np.eye(N))])
    rows = talweg.NonlinearConstraint(lambda x: x * x * x, None, 1, lambda x: next(jacobians)(x))
    with pytest.raises(talweg.Error, match="another matrix than at first"):
        talweg.minimize(talweg.Quadratic(b=vec(-LOAD)), vec(np.ones(N) / 2), constraints=rows)


class Control:
    """Unbounded control on an interval. A sine is an eigenvector, so the state is its multiple."""

    def __init__(self, n, alpha=1e-3):
        self.K, identity = mat(laplacian(n)), mat(sp.identity(n))
        self.sine = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
        eigenvalue = (2 * (n + 1) * np.sin(np.pi / 2 / (n + 1))) ** 2
        self.state = self.sine / (1 + alpha * eigenvalue**2)
        self.pde = PETSc.Mat().createNest([[self.K, -identity]], comm=WORLD)
        self.mass = PETSc.Mat().createNest([[identity, None], [None, alpha * identity]], comm=WORLD)
        self.x, self.b = (PETSc.Vec().createNest([vec(part), vec(np.zeros(n))], comm=WORLD)
                          for part in (np.zeros(n), -self.sine))

    def solve(self, **keywords):
        result = talweg.minimize(talweg.Quadratic(self.mass, self.b), self.x,
                                 constraints=talweg.LinearConstraint(self.pde, 0, 0), **keywords)
        assert result.status == "optimal"
        assert_allclose(gathered(self.x.getNestSubVecs()[0]), self.state, atol=1e-6)
        return result


def test_states_bring_multigrid():
    for as_indices in False, True:
        control = Control(600)
        states = control.mass.getNestISs()[0][0]
        result = control.solve(states=states.indices if as_indices else states)
        assert result.linear_solver == "multigrid"


@pytest.mark.parametrize("form", ["ksp", "pc", "function", "flags"])
def test_a_state_solver_of_ones_own(form):
    control = Control(200)
    ksp = PETSc.KSP().create(WORLD)
    ksp.setOperators(control.K)
    ksp.setType("preonly")
    ksp.getPC().setType("redundant")

    def solve(rhs):
        solution = rhs.duplicate()
        ksp.solve(rhs, solution)
        return solution

    result = control.solve(
        states=control.mass.getNestISs()[0][0],
        state_solver={"ksp": ksp, "pc": ksp.getPC(), "function": solve, "flags": None}[form],
        options={"state_pc_type": "redundant"} if form == "flags" else {})
    assert result.linear_solver == "krylov" and result.state_solves > 0 and not result.warnings
    assert "talweg_state_pc_type" not in PETSc.Options()


def test_a_flag_in_petscs_database_overrides_the_option():
    f, database = Quartic(), PETSc.Options()
    database["outer_max_iterations"] = 2
    try:
        result = talweg.minimize(f.fun, vec(np.zeros(N)), jac=f.jac,
                                 options={"prefix": "outer_", "max_iterations": 5})
    finally:
        del database["outer_max_iterations"]
    assert result.iterations == 2


def test_a_checkpoint_resumes_as_if_nothing_had_happened(tmp_path):
    f, folder = Quartic(), WORLD.tompi4py().bcast(tmp_path) / "checkpoints"
    straight, x = vec(np.zeros(N)), vec(np.zeros(N))
    whole = talweg.minimize(f.fun, straight, jac=f.jac)
    cut = talweg.minimize(f.fun, x, jac=f.jac, options={"checkpoint": folder, "max_iterations": 4})
    assert (cut.status, cut.exit_status) == ("iteration_limit", 75)
    x.set(0)
    rest = talweg.minimize(f.fun, x, jac=f.jac, options={"checkpoint": folder})
    assert (rest.resumed_from, rest.iterations) == (4, whole.iterations) and x.equal(straight)


def test_one_rank_may_reject_a_point_or_stop_the_run():
    def fun(x):
        value = 50 * x.sum() - np.log(np.abs(gathered(x))).sum()
        if (x.array_r <= 0).any():
            raise talweg.PointRejected("x must be positive")
        return value

    x = vec([0.03, 0.03, 0.5])
    assert talweg.minimize(fun, x, jac=lambda x: 50 - 1 / x.array_r).status == "optimal"
    assert_allclose(gathered(x), 0.02, rtol=1e-6)
    result = talweg.minimize(fun, vec([1, 2, 3]), jac=lambda x: 50 - 1 / x.array_r,
                             callback=lambda iterate: RANK == LAST and iterate.iteration == 1)
    assert (result.status, result.iterations) == ("interrupted", 1)


def test_the_ranks_may_drop_a_solver_at_different_times():
    f = Quartic()
    solver = talweg.Solver(f.fun, jac=f.jac, hess=f.filled)
    solver.solve(vec(np.zeros(N)))
    if RANK == LAST:
        solver = None
    assert talweg.minimize(f.fun, vec(np.zeros(N)), jac=f.jac, hess=f.filled).success
    solver = None
    assert talweg.minimize(f.fun, vec(np.zeros(N)), jac=f.jac, hess=f.filled).success


@pytest.mark.parametrize("name, wrong, message", [
    ("jac", lambda x: np.ones(x.getLocalSize() + (RANK == LAST)), "what jac returns has"),
    ("jac", None, "only a problem in arrays"),
    ("bounds", talweg.Bounds(np.zeros(7 if RANK == LAST else 1)), "bounds.lb has 7 entries"),
    ("hess", lambda x: np.ones((x.getLocalSize(), N + (RANK == LAST))), "has the shape"),
    ("hess", PETSc.Mat(), "never created"), ("hess", lambda x: PETSc.Mat(), "never created"),
    ("constraints", talweg.LinearConstraint(np.ones((1, N + (RANK == LAST))), 0), "has the shape"),
    ("constraints", talweg.sets.ball(-1 if RANK == LAST else 1), "radius"),
    ("options", {"tolerance": -1 if RANK == LAST else 0.1}, "must be a number > 0"),
    ("state_solver", 3, "must be a function")])
def test_bad_input_on_one_rank_is_an_error_on_all(name, wrong, message):
    f = Quartic()
    with pytest.raises(talweg.Error, match=message):
        talweg.minimize(f.fun, vec(np.zeros(N)), **{"jac": f.jac, name: wrong})


@pytest.mark.skipif(LAST == 0, reason="one rank agrees with itself")
@pytest.mark.parametrize("given, message", [
    ({"bounds": talweg.Bounds(None, 1 if RANK == LAST else None)}, "same kind on every rank"),
    ({"constraints": talweg.LinearConstraint([[1] * N] if RANK == LAST else [], 1)}, "same kind"),
    ({"constraints": talweg.NonlinearConstraint(lambda x: x.array_r.sum(), 1, 1,
                                                lambda x: 1 + 0 * x)}, "not its own share")])
def test_the_ranks_must_agree(given, message):
    f = Quartic()
    with pytest.raises(talweg.Error, match=message):
        talweg.minimize(f.fun, vec(LOAD), jac=f.jac, **given)
