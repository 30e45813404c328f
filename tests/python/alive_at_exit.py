"""Solvers, and matrices and preconditioners in Python, outlive the script. It must end with 0."""
import numpy as np
import talweg
from petsc4py import PETSc
from support import WORLD, Products, laplacian, mat, python_mat, vec
from test_distributed import Control


class Identity:
    def apply(self, _pc, v, out):
        v.copy(out)


A, b = mat(laplacian(20)), vec(np.ones(20))
shell, other = python_mat(A, Products(A)), python_mat(A, Products(A))
solvers = [talweg.Solver(talweg.Quadratic(matrix, b), bounds=talweg.Bounds(-0.05))
           for matrix in (A, shell)]
solvers.append(talweg.Solver(lambda x: x.dot(A * x) / 2 + b.dot(x), jac=lambda x: A * x + b,
                             hess=lambda x: other))
assert all(solver.solve(vec(np.zeros(20))).success for solver in solvers)

control, ksp = Control(20), PETSc.KSP().create(WORLD)
ksp.setOperators(control.K)
ksp.getPC().setType("python")
ksp.getPC().setPythonContext(Identity())
control.solve(states=control.mass.getNestISs()[0][0], state_solver=ksp)
