"""The control problem of barrier_example, from Python. It prints what bench_control does.

    python_control.py [-n 32] [-kappa 0] [-y_max Y] [-talweg_*]
"""
import functools
import json
import sys
import time
from typing import Any

import numpy as np
import petsc4py
import scipy.sparse as sp

petsc4py.init(sys.argv)
import talweg  # noqa: E402
from petsc4py import PETSc  # noqa: E402

flags = PETSc.Options()
n, kappa = flags.getInt("n", 32), flags.getReal("kappa", 0)
h, alpha, points = 1 / (n + 1), 1e-4, n**3
first, end = PETSc.Vec().createMPI(points).getOwnershipRange()


def field(y: Any, u: Any) -> PETSc.Vec:
    """The variables are (y, u) at each point."""
    v = PETSc.Vec().createMPI((2 * (end - first), 2 * points))
    v.array[0::2], v.array[1::2] = y, u
    return v


def distributed(rows: Any) -> PETSc.Mat:
    return PETSc.Mat().createAIJ(((rows.shape[0], None), (2 * (end - first), 2 * points)),
                                 csr=(rows.indptr, rows.indices, rows.data))


def waves(*frequencies: int) -> Any:
    angles = np.pi * h * np.arange(1, n + 1)
    return functools.reduce(np.kron, [np.sin(k * angles) for k in reversed(frequencies)])


line = sp.diags([-1, 2, -1], [-1, 0, 1], (n, n)) / h**2
laplace = sp.kronsum(sp.kronsum(line, line), line)
pde = distributed((sp.kron(laplace, [[1, 0]], "csr")
                   - sp.kron(sp.identity(points), [[0, 1]], "csr"))[first:end].sorted_indices())
target = waves(1, 1, 1) + waves(2, 3, 4) / 2
mass = distributed(sp.diags(np.tile([h**3, alpha * h**3], points), format="csr")[2 * first:2 * end])
cost = talweg.Quadratic(mass, field(-h**3 * target[first:end], 0), h**3 * target @ target / 2)
bounds = talweg.Bounds(field(-np.inf, -25), field(flags.getReal("y_max", np.inf), 25))
states = PETSc.IS().createStride(end - first, 2 * first, 2)

jacobian, curvature = pde.copy(), mass.copy()
starts = np.arange(end - first + 1, dtype=PETSc.IntType)


def residual(x: PETSc.Vec) -> PETSc.Vec:
    y, c = x.array_r[0::2], pde * x
    c.array += kappa * y * y * y
    return c


def slopes(x: PETSc.Vec) -> PETSc.Mat:
    pde.copy(jacobian, PETSc.Mat.Structure.SAME)
    jacobian.setValuesCSR(starts, 2 * (first + starts[:-1]), 3 * kappa * x.array_r[0::2]**2, True)
    jacobian.assemble()
    return jacobian


def bends(x: PETSc.Vec, adjoint: PETSc.Vec) -> PETSc.Mat:
    curvature.setDiagonal(field(6 * kappa * x.array_r[0::2] * adjoint.array_r, 0))
    return curvature


rows = (talweg.NonlinearConstraint(residual, 0, 0, slopes, bends) if kappa
        else talweg.LinearConstraint(pde, 0, 0))
start = field(0, 0)
PETSc.COMM_WORLD.barrier()
started = time.perf_counter()
result = talweg.minimize(cost, start, bounds=bounds, constraints=rows, states=states)
PETSc.Sys.Print(json.dumps({"seconds": time.perf_counter() - started, "objective": result.objective,
                            "iterations": result.iterations,
                            "linear_iterations": result.linear_iterations}))
sys.exit(result.exit_status)
