"""Distributed data from arrays, and problems with known answers."""
import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

WORLD = PETSc.COMM_WORLD
RANK, LAST = WORLD.rank, WORLD.size - 1


def share(size):
    """This rank's entries. Of several ranks, the first has none."""
    owners = max(LAST, 1)
    place = RANK - 1 if LAST else 0
    return slice(max(place, 0) * size // owners, (place + 1) * size // owners)


def vec(values):
    mine = np.array(values, dtype=float)[share(len(values))]
    v = PETSc.Vec().create(WORLD)
    v.setSizes((mine.size, len(values)))
    v.setType("standard")
    v.setArray(mine)
    return v


def mat(matrix):
    whole = sp.csr_matrix(matrix, dtype=float)
    mine, columns = whole[share(whole.shape[0])], share(whole.shape[1])
    sizes = (mine.shape[0], whole.shape[0]), (columns.stop - columns.start, whole.shape[1])
    return PETSc.Mat().createAIJ(sizes, csr=(mine.indptr, mine.indices, mine.data), comm=WORLD)


def gathered(v):
    scatter, everywhere = PETSc.Scatter.toAll(v)
    scatter.scatter(v, everywhere)
    return everywhere.array_r.copy()


def python_mat(like, context):
    shell = PETSc.Mat().createPython(like.getSizes(), context, WORLD)
    shell.setUp()
    return shell


class Products:
    """The context of a Python Mat that stands for one with entries."""

    def __init__(self, matrix):
        self.matrix = matrix

    def mult(self, _shell, v, out):
        self.matrix.mult(v, out)

    def multTranspose(self, _shell, v, out):
        self.matrix.multTranspose(v, out)


def laplacian(n):
    """Of the interval, on n interior points."""
    return sp.diags([-1, 2, -1], [-1, 0, 1], (n, n), format="csr") * (n + 1) ** 2


class Hs71:
    """Problem 71 of Hock and Schittkowski, with the optimum that they give."""
    start = np.array([1.0, 5, 5, 1])
    optimum = np.array([1, 4.7429994, 3.8211503, 1.3794082])
    value = 17.0140173

    @staticmethod
    def fun(x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    @staticmethod
    def jac(x):
        return np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1,
                         x[0] * x[:3].sum()])

    @staticmethod
    def hess(x):
        last = x[0] + x[:3].sum()
        return np.array([[2 * x[3], x[3], x[3], last], [x[3], 0, 0, x[0]], [x[3], 0, 0, x[0]],
                         [last, x[0], x[0], 0]])

    @staticmethod
    def product_hess(x, v):
        return v[0] * (np.prod(x) / np.outer(x, x)) * (1 - np.eye(4))
