"""Large smooth optimization on PETSc and MPI.

    minimize f(x)   subject to   lower <= x <= upper,   c_lower <= c(x) <= c_upper,   x in K

Start with `minimize`. It takes NumPy arrays and SciPy's matrices and constraints, or distributed
vectors and matrices of petsc4py.
"""
from . import sets
from ._core import Error, PointRejected
from ._core import version as __version__
from ._files import LoadedProblem, read_problem
from ._options import Options
from ._results import Evaluations, Iterate, Residuals, Result, WarmStart
from ._scipy import scipy_method
from ._solver import Solver, minimize
from ._spaces import FullSpace, ReducedSpace, StateProblem
from ._terms import Bounds, LeastSquares, LinearConstraint, NonlinearConstraint, Quadratic

__all__ = [
    "Bounds", "Error", "Evaluations", "FullSpace", "Iterate", "LeastSquares", "LinearConstraint",
    "LoadedProblem", "NonlinearConstraint", "Options", "PointRejected", "Quadratic", "ReducedSpace",
    "Residuals", "Result", "Solver", "StateProblem", "WarmStart", "__version__", "minimize",
    "read_problem", "scipy_method", "sets"]
