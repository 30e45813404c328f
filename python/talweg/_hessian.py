"""The Hessian of the Lagrangian, as a sum of the user's matrices. None of those is changed."""
from typing import Any, Callable, NamedTuple, Optional

import numpy as np
from petsc4py.PETSc import Mat, Vec

from . import _core
from ._constraints import Stack
from ._core import Error
from ._differences import asks_for_differences
from ._entries import OwnMatrix, is_operator
from ._exchange import Exchange, Parts, UserFunction
from ._matrices import Operator, is_function, with_preconditioner
from ._terms import Matrix, Quadratic

#: The objective's Hessian at x.
Curvature = Callable[[Vec], Optional[Matrix]]


def is_exact(hess: object) -> bool:
    """None is not, nor are SciPy's difference schemes and its quasi-Newton objects."""
    return not asks_for_differences(hess) and not hasattr(hess, "initialize")


def hessian_parts(exchange: Exchange, x: Vec, fun: Any, hess: Any, hessp: Any,
                  args: tuple[Any, ...], rows: Stack) -> Parts:
    """Where one term is unknown, the library approximates the whole."""
    if isinstance(fun, Quadratic) and (is_exact(hess) or hessp is not None):
        raise Error("a Quadratic has its own Hessian: leave hess and hessp out")
    if not rows.curved and not is_function(hess):
        if is_exact(hess):
            return Operator.constant(exchange, "hess", hess, x).parts("hessian")
        if hessp is None:
            return {}
    curvature = curvature_of(exchange, x, fun, hess, hessp, args)
    if curvature is None or not all(block.hess for block, _ in rows.curved):
        return dict.fromkeys(("hessian.matrix", "hessian.update", "hessian.preconditioner"))
    return Lagrangian(exchange, x, curvature, rows).parts()


def curvature_of(exchange: Exchange, layout: Vec, fun: Any, hess: Any, hessp: Any,
                 args: tuple[Any, ...]) -> Optional[Curvature]:
    if is_function(hess):
        return exchange.calling("hess", hess, args)
    if isinstance(fun, Quadratic) or is_exact(hess):
        return lambda x: fun.A if isinstance(fun, Quadratic) else hess
    if hessp is None:
        return None
    return Products(exchange.calling("hessp", hessp, args), layout.duplicate()).moved_to


class Products(NamedTuple):
    """`hessp`, as an operator."""
    function: UserFunction
    x: Vec

    def moved_to(self, x: Vec) -> "Products":
        x.copy(self.x)
        return self

    def matvec(self, v: Vec) -> Any:
        return self.function(self.x, v)


class Term(NamedTuple):
    name: str
    weight: float
    matrix: Matrix
    preconditioner: Optional[Matrix]


class Lagrangian:
    """Terms with entries are added up in one matrix. If any other is there, the sum is a shell."""

    def __init__(self, exchange: Exchange, x: Vec, curvature: Curvature, rows: Stack) -> None:
        self._exchange = exchange
        self._curvature = curvature
        self._rows = rows
        terms = self._terms(x, 1, np.zeros(rows.layout.getLocalSize()))
        if not terms:
            raise Error("what hess returns must be a matrix, and not None")
        self._operators = [term for term in terms if is_operator(term.matrix)]
        self._entries = OwnMatrix.square(exchange, "a Hessian", x, terms[0].matrix)
        self._approximation: Optional[OwnMatrix] = None
        self._shell: Optional[Mat] = None
        if self._operators:
            self._work = x.duplicate()
            multiply = exchange.keep(self._multiply)
            diagonal = all(has_diagonal(term.matrix) for term in self._operators)
            self._shell = _core.make_shell(x.getLocalSize(), x.getLocalSize(), multiply, multiply,
                                           exchange.keep(self._diagonal) if diagonal else None)
            given = [term.preconditioner for term in terms if term.preconditioner is not None]
            if given:
                self._approximation = OwnMatrix.square(exchange, "the Hessian's preconditioner", x,
                                                       given[0])
        self._take(terms)

    def parts(self) -> Parts:
        return {"hessian.matrix": self._shell or self._entries.matrix,
                "hessian.preconditioner": self._approximation and self._approximation.matrix,
                "hessian.update": self._update}

    def _terms(self, x: Vec, weight: float, y: Any) -> list[Term]:
        of_objective = self._curvature(x) if weight != 0 else None
        named = [] if of_objective is None else [("the objective's Hessian", weight, of_objective)]
        named += [(f"the Hessian of {block.name}", 1, block.hessian(x, y[share]))
                  for block, share in self._rows.curved]
        return [Term(name, factor, *with_preconditioner(matrix)) for name, factor, matrix in named]

    def _update(self, x: Vec, weight: float, y: Optional[Vec], _matrix: Mat) -> None:
        self._take(self._terms(x, weight, None if y is None else y.array_r))

    def _take(self, terms: list[Term]) -> None:
        self._operators = [term for term in terms if is_operator(term.matrix)]
        if self._operators and not self._shell:
            raise Error(f"{self._operators[0].name} had entries at first, and is now an operator")
        for term in self._operators:
            if isinstance(term.matrix, Mat):
                _core.guard_operations(term.matrix)
        entries = [(term.weight, term.matrix) for term in terms if not is_operator(term.matrix)]
        self._entries.fill(entries)
        if self._approximation:
            self._approximation.fill(entries + [
                (term.weight, term.preconditioner) for term in self._operators
                if term.preconditioner is not None])

    def _multiply(self, v: Vec, product: Vec) -> None:
        exchange = self._exchange
        self._entries.matrix.mult(v, product)
        for term in self._operators:
            exchange.together(lambda: self._apply(term, v))
            product.axpy(term.weight, self._work)

    def _apply(self, term: Term, v: Vec) -> None:
        if isinstance(term.matrix, Mat):
            term.matrix.mult(v, self._work)
        else:
            given = v if isinstance(term.matrix, Products) else v.array_r.copy()
            self._exchange.put(f"a product of {term.name}", term.matrix.matvec(given), self._work)

    def _diagonal(self, diagonal: Vec) -> None:
        self._entries.matrix.getDiagonal(diagonal)
        for term in self._operators:
            self._exchange.together(lambda: term.matrix.getDiagonal(self._work))
            diagonal.axpy(term.weight, self._work)


def has_diagonal(operator: Matrix) -> bool:
    return (isinstance(operator, Mat) and operator.getType() == Mat.Type.PYTHON
            and hasattr(operator.getPythonContext(), "getDiagonal"))
