"""What a problem is made of."""
from dataclasses import dataclass
from typing import Any, Callable, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray
from petsc4py.PETSc import Vec

Array = NDArray[np.float64]
#: A petsc4py Vec, or this rank's entries as an array.
Vector = Union[Vec, ArrayLike]
#: A petsc4py Mat; this rank's rows as an array or a SciPy sparse matrix; a SciPy LinearOperator; or
#: a pair of an operator and a matrix that approximates it. A Vec or a flat array is one row.
Matrix = Any


@dataclass
class Quadratic:
    """The objective x.Ax/2 + b.x + constant, with A symmetric. Without A it is linear."""
    A: Optional[Matrix] = None
    b: Optional[Vector] = None
    constant: float = 0.0


@dataclass
class LeastSquares:
    """The objective |fun(x)|^2/2. `jac` is the Jacobian of `fun`: a function, or a matrix where
    `fun` is affine. Without a Hessian, the steps are Gauss-Newton's."""
    fun: Callable[..., Vector]
    jac: Union[Callable[..., Matrix], Matrix, None] = None


@dataclass
class Bounds:
    """lb <= x <= ub. Each side is a vector, a number for all entries, or None."""
    lb: Optional[Vector] = None
    ub: Optional[Vector] = None


@dataclass
class LinearConstraint:
    """lb <= A x <= ub, with sides as in `Bounds`."""
    A: Matrix
    lb: Optional[Vector] = None
    ub: Optional[Vector] = None


@dataclass
class NonlinearConstraint:
    """lb <= fun(x) <= ub, with sides as in `Bounds`.

    `fun` returns a vector, or one number that is the same on every rank. `jac(x)` returns its
    Jacobian, and `hess(x, v)` the Hessian of v.fun(x).
    """
    fun: Callable[..., Vector]
    lb: Optional[Vector] = None
    ub: Optional[Vector] = None
    jac: Optional[Callable[..., Matrix]] = None
    hess: Optional[Callable[..., Matrix]] = None
