"""Heats a disc with a source u, so that its temperature y comes close to a target:

    minimize    |y - target|^2 / 2 + alpha |u|^2 / 2   in L2
    subject to  -Laplace y = u,   y = 0 on the rim,   -8 <= u <= 8,   y <= 0.5

Run it as `mpirun -n 3 python3 fenicsx_control.py -nodes 100000`, with any -talweg_* flags.
"""
import sys

import numpy as np
import petsc4py
import scipy.spatial

petsc4py.init(sys.argv)
import talweg  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem, mesh  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402


def disc(nodes: int) -> mesh.Mesh:
    """Delaunay's triangles on a sunflower's seeds, within a rim."""
    points, cells = np.empty((0, 2)), np.empty((0, 3), dtype=np.int64)
    if MPI.COMM_WORLD.rank == 0:
        k, on_rim = np.arange(nodes), int(3.5 * nodes**0.5)
        seeds = np.sqrt((k + 0.5) / (nodes + 2 * nodes**0.5)) * np.exp(1j * np.pi * (3 - 5**.5) * k)
        every = np.concatenate([seeds, np.exp(2j * np.pi * np.arange(on_rim) / on_rim)])
        points = np.column_stack([every.real, every.imag])
        cells = scipy.spatial.Delaunay(points).simplices.astype(np.int64)
    shape = ufl.Mesh(ufl.VectorElement("Lagrange", "triangle", 1))
    return mesh.create_mesh(MPI.COMM_WORLD, cells, points, shape)


def assembled(form: ufl.Form, *held: fem.DirichletBCMetaClass, diagonal: float = 1) -> PETSc.Mat:
    matrix = fem.petsc.assemble_matrix(fem.form(form), list(held), diagonal)
    matrix.assemble()
    return matrix


flags = PETSc.Options()
alpha, u_max = flags.getReal("alpha", 1e-4), flags.getReal("u_max", 8)
domain = disc(flags.getInt("nodes", 10_000))
V = fem.FunctionSpace(domain, ("Lagrange", 1))
rim = mesh.locate_entities_boundary(domain, 1, lambda x: np.full(x.shape[1], True))
cold = fem.dirichletbc(PETSc.ScalarType(0), fem.locate_dofs_topological(V, 1, rim), V)
v, w = ufl.TrialFunction(V), ufl.TestFunction(V)
K = assembled(ufl.dot(ufl.grad(v), ufl.grad(w)) * ufl.dx, cold)
B = assembled(-v * w * ufl.dx, cold, diagonal=0)
M = assembled(v * w * ufl.dx)
y, u, target = (fem.Function(V) for _ in range(3))
target.interpolate(lambda x: (1 - x[0]**2 - x[1]**2) * (0.5 + np.sin(3 * x[0] + 2 * x[1])))


def cost(y: PETSc.Vec, u: PETSc.Vec) -> float:
    misfit = y - target.vector
    return float(misfit.dot(M * misfit) + alpha * u.dot(M * u)) / 2


description = talweg.StateProblem(
    state=y.vector, control=u.vector,
    objective=cost, gradient=lambda y, u: (M * (y - target.vector), alpha * (M * u)),
    hessian=(M, None, alpha * M),
    residual=lambda y, u: K * y + B * u, state_jacobian=K, control_jacobian=B,
    control_bounds=talweg.Bounds(-u_max, u_max),
    state_bounds=talweg.Bounds(ub=flags.getReal("y_max", 0.5)))
result = talweg.minimize(talweg.FullSpace(description), options={"monitor": True})
y.x.scatter_forward()  # y and u hold the answer; their ghosts get it too
u.x.scatter_forward()
sys.exit(result.exit_status)
