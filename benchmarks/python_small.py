"""SciPy's kind of small problems, through scipy.optimize.minimize, by Talweg and by trust-constr.

Prints a line of JSON for each, with the median seconds of a call.
"""
import json
import statistics
import time
import warnings
from typing import Any

import numpy as np
import scipy.optimize as so
import scipy.sparse as sp
import talweg

REPEATS = 9
ROSENBROCK = {"fun": so.rosen, "x0": [1.3, 0.7, 0.8, 1.9, 1.2]}
IN_A_REGION = {"fun": so.rosen, "x0": [0.5, 0], "bounds": so.Bounds([0, -0.5], [1, 2])}
SLOPES = {"jac": so.rosen_der}
CURVATURES = {**SLOPES, "hess": so.rosen_hess}


def region(exact: bool) -> list[Any]:
    derivatives = {"jac": lambda x: [[2 * x[0], 1], [2 * x[0], -1]],
                   "hess": lambda x, v: np.diag([2 * v.sum(), 0])} if exact else {}
    return [so.LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
            so.NonlinearConstraint(lambda x: [x[0]**2 + x[1], x[0]**2 - x[1]], -np.inf, 1,
                                   **derivatives)]


def obstacle(n: int) -> dict[str, Any]:
    A = sp.diags([-1, 2, -1], [-1, 0, 1], (n, n), format="csr") * (n + 1)
    return {"fun": lambda x: x @ A @ x / 2 + 8 * x.sum() / n, "jac": lambda x: A @ x + 8 / n,
            "hess": lambda x: A, "x0": np.zeros(n), "bounds": so.Bounds(-0.5, np.inf)}


def portfolio(n: int) -> dict[str, Any]:
    factors = np.random.default_rng(0).normal(size=(n, n))
    risk, gain = factors @ factors.T / n, np.linspace(0, 0.2, n)
    return {"fun": lambda x: x @ risk @ x / 2 - gain @ x, "jac": lambda x: risk @ x - gain,
            "hess": lambda x: risk, "x0": np.full(n, 1 / n), "bounds": so.Bounds(0, 1),
            "constraints": so.LinearConstraint(np.ones(n), 1, 1)}


PROBLEMS: dict[str, dict[str, Any]] = {
    "a parabola": {"fun": lambda x: (x[0] - 1)**2, "x0": [0]},
    "a parabola, all derivatives": {"fun": lambda x: (x[0] - 1)**2, "x0": [0],
                                    "jac": lambda x: 2 * (x - 1), "hess": lambda x: [[2]]},
    "Rosenbrock, no derivatives": ROSENBROCK,
    "Rosenbrock, gradient": {**ROSENBROCK, **SLOPES},
    "Rosenbrock, Hessian": {**ROSENBROCK, **CURVATURES},
    "Rosenbrock, products": {**ROSENBROCK, **SLOPES, "hessp": so.rosen_hess_prod},
    "Rosenbrock in a region, no derivatives": {**IN_A_REGION, "constraints": region(False)},
    "Rosenbrock in a region, all derivatives": {**IN_A_REGION, **CURVATURES,
                                                "constraints": region(True)},
    "Hock-Schittkowski 71, no derivatives": {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2], "x0": [1, 5, 5, 1],
        "bounds": [(1, 5)] * 4, "constraints": [{"type": "ineq", "fun": lambda x: np.prod(x) - 25},
                                                {"type": "eq", "fun": lambda x: x @ x - 40}]},
    "the nearest point of a plane": {
        "fun": lambda x: x @ x, "jac": lambda x: 2 * x, "hess": lambda x: 2 * np.eye(3),
        "x0": [1, 0, 0], "constraints": so.LinearConstraint([1, 2, 3], 4, 4)},
    "a portfolio of 30": portfolio(30),
    "an obstacle on 100 nodes": obstacle(100),
}


def main() -> None:
    warnings.simplefilter("ignore")  # trust-constr's, of functions that are linear
    for name, problem in PROBLEMS.items():
        seconds: dict[Any, list[float]] = {talweg.scipy_method: [], "trust-constr": []}
        results = {}
        for _ in range(REPEATS):
            for method, times in seconds.items():
                started = time.perf_counter()
                results[method] = so.minimize(**problem, method=method)
                times.append(time.perf_counter() - started)
        ours, theirs = results.values()
        if not ours.success or ours.fun > theirs.fun + 1e-6 * (1 + abs(theirs.fun)):
            raise SystemExit(f"{name}: Talweg found {ours.fun}, trust-constr {theirs.fun}")
        print(json.dumps([name, *(statistics.median(t) for t in seconds.values())]), flush=True)


if __name__ == "__main__":
    main()
