"""The one Mat that the library sees for a matrix of the user's, however that comes."""
import copy
import gc
import weakref
from typing import Any, Callable, Optional, Protocol

import numpy as np
from petsc4py.PETSc import Mat, Vec

from . import _core
from ._core import Error
from ._entries import OwnMatrix, Rows, is_aij, is_operator, rows_of
from ._exchange import Exchange, Parts, existing
from ._terms import Matrix


def is_function(given: object) -> bool:
    """Operators can be called too."""
    return callable(given) and not isinstance(given, Mat) and not is_operator(given)


def with_preconditioner(given: Matrix) -> tuple[Matrix, Optional[Matrix]]:
    paired = isinstance(given, tuple) and len(given) == 2 and (
        isinstance(given[0], Mat) or is_operator(given[0]))
    return (given[0], given[1]) if paired else (given, None)


class Slot(Protocol):
    matrix: Mat

    def take(self, value: Matrix) -> None:
        """Makes `matrix` stand for a new value. Collective."""


class SharedSlot:
    """The user's own Mat, which they fill anew or replace."""

    def __init__(self, exchange: Exchange, name: str, first: Mat, _columns: Vec) -> None:
        self._is_held_by_petsc = first.getRefCount() > 1
        self.matrix = copy.copy(first)  # a second reference, and no copy of the entries
        self._exchange = exchange
        self._name = name
        self._first = weakref.ref(first)
        self._own: Optional[OwnMatrix] = None

    def take(self, value: Matrix) -> None:
        if isinstance(value, Mat) and existing(self._name, value) == self.matrix:
            return
        self._exchange.together(lambda: self._require_replaceable(value))
        if self.matrix.getType() == Mat.Type.PYTHON:
            self.matrix.setPythonContext(value.getPythonContext())
        else:
            self._own = self._own or OwnMatrix(self._exchange, self._name, self.matrix)
            self._own.fill([(1, value)])

    def _require_replaceable(self, value: Matrix) -> None:
        """The library holds on to the first Mat, so only one that the user has dropped will do."""
        if self._first() is not None:
            gc.collect()
        alike = isinstance(value, Mat) and value.getType() == self.matrix.getType()
        if self._is_held_by_petsc or self._first() is not None or not alike or not (
                is_aij(value) or value.getType() == Mat.Type.PYTHON):
            raise Error(f"{self._name} is another matrix than at first. Fill and return the same "
                        "Mat each time, or a new AIJ or Python Mat of which you keep only the last")


class ArraySlot:
    def __init__(self, exchange: Exchange, name: str, first: Matrix, columns: Vec) -> None:
        self._exchange = exchange
        self._name = name
        height = rows_of(exchange, name, first, columns.getSize()).height
        self._own = OwnMatrix.sized(exchange, name, height, columns.getSizes())
        self.matrix = self._own.matrix

    def take(self, value: Matrix) -> None:
        self._own.fill([(1, value)])


class RowSlot:
    """One dense row, whose entries are laid out as x. They stay there, as a column."""

    def __init__(self, exchange: Exchange, name: str, _first: Matrix, columns: Vec) -> None:
        self._exchange = exchange
        self._name = name
        self._size = columns.getLocalSize()
        self._column = OwnMatrix.sized(exchange, name, self._size,
                                       (int(exchange.comm.rank == 0), 1))
        self._column.fill([])
        self.matrix = Mat().createTranspose(self._column.matrix)

    def take(self, value: Matrix) -> None:
        size = self._size
        values = self._exchange.together(lambda: self._exchange.fitting(self._name, value, size))
        self._column.fill([(1, Rows(np.arange(size + 1), np.zeros(size, int), values, 1))])


class OperatorSlot:
    """One of SciPy's LinearOperators."""

    def __init__(self, exchange: Exchange, name: str, first: Any, columns: Vec) -> None:
        if exchange.comm.size > 1:
            raise Error(f"{name} is a LinearOperator, which has no ranks: give a Mat")
        self._exchange = exchange
        self._name = name
        self._operator = first
        self._shape = (first.shape[0], columns.getLocalSize())
        self.matrix = _core.make_shell(*self._shape, exchange.keep(self._product("matvec")),
                                       exchange.keep(self._product("rmatvec")), None)

    def take(self, value: Matrix) -> None:
        if not is_operator(value) or tuple(value.shape) != self._shape:
            raise Error(f"{self._name} must be a LinearOperator of the shape {self._shape}")
        self._operator = value

    def _product(self, method: str) -> Callable[[Vec, Vec], None]:
        return lambda v, out: self._exchange.put(
            f"a product of {self._name}", getattr(self._operator, method)(v.array_r.copy()), out)


def slot_for(exchange: Exchange, name: str, first: Matrix, columns: Vec) -> Slot:
    one_row = isinstance(first, Vec) or exchange.comm.size > 1 and not isinstance(
        first, Mat) and np.ndim(first) == 1
    kinds = [isinstance(first, Mat), is_operator(first), one_row, True]
    exchange.require_alike(name, kinds.index(True))
    slots = SharedSlot, OperatorSlot, RowSlot, ArraySlot
    slot: Slot = slots[kinds.index(True)](exchange, name, first, columns)
    return slot


class Operator:
    """A matrix, and perhaps another to precondition by."""

    def __init__(self, exchange: Exchange, name: str, first: Matrix, columns: Vec) -> None:
        self._name = name
        self._slots = [slot_for(exchange, name, part, columns)
                       for part in with_preconditioner(first) if part is not None]
        if not self._slots:
            raise Error(f"{name} must be a matrix, and not None")
        self.matrix = self._slots[0].matrix
        self.preconditioner = self._slots[1].matrix if len(self._slots) > 1 else None
        self.take(first)
        exchange.keep(self)

    @classmethod
    def constant(cls, exchange: Exchange, name: str, given: Matrix, columns: Vec) -> "Operator":
        operator = cls(exchange, name, given, columns)
        exchange.load_before_later_solves(lambda: operator.take(given))
        return operator

    def take(self, value: Matrix) -> None:
        for slot, part in zip(self._slots, with_preconditioner(value)):
            slot.take(part)

    def parts(self, path: str) -> Parts:
        return {f"{path}.matrix": self.matrix, f"{path}.preconditioner": self.preconditioner}


def jacobian_parts(exchange: Exchange, path: str, name: str, given: Any, at: tuple[Vec, ...],
                   columns: Vec, args: tuple[Any, ...] = ()) -> Parts:
    """For a matrix, or a function that returns one. The library hands that x, or a pair."""
    if not is_function(given):
        return Operator.constant(exchange, name, given, columns).parts(path)
    function = exchange.calling(name, given, args)
    operator = Operator(exchange, function.name, function(*at), columns)

    def update(point: Any, _matrix: Mat) -> None:
        operator.take(function(*point) if len(at) > 1 else function(point))

    return {**operator.parts(path), f"{path}.update": update}
