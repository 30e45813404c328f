"""Vectors on their way between the user and the library."""
from typing import Any, Callable, Optional, TypeVar

import numpy as np
from petsc4py import PETSc
from petsc4py.PETSc import Vec

from . import _core
from ._core import Error
from ._terms import Array, Vector

T = TypeVar("T")
#: A struct of the library, by the paths of its fields.
Parts = dict[str, Any]


def comm_of(start: Vector) -> PETSc.Comm:
    """A problem in arrays is each rank's own."""
    return existing("the start", start).getComm() if isinstance(start, Vec) else PETSc.COMM_SELF


def existing(name: str, given: Any) -> Any:
    """A Vec or a Mat. An optimized PETSc would crash on one that does not exist."""
    if not given or not given.getType():
        raise Error(f"{name} is a {type(given).__name__} that was never created, or is destroyed")
    return given


def as_array(name: str, value: Any) -> Array:
    if isinstance(value, Vec):
        return np.asarray(existing(name, value).array_r)
    try:
        array = np.asarray(value)
        if np.ma.is_masked(value):
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        if value is not None and array.dtype.kind in "biufO":
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise Error(f"{name} must hold real numbers, and not {value!r:.60}")


def as_flat_array(name: str, value: object) -> Array:
    array = as_array(name, value)
    if sum(length != 1 for length in array.shape) > 1:
        raise Error(f"{name} has the shape {array.shape}, but must be a vector")
    return array.ravel()


def as_number(name: str, value: object) -> float:
    if isinstance(value, float):
        return value
    array = as_array(name, value)
    if array.size != 1:
        raise Error(f"{name} has the shape {array.shape}, but must be one number")
    return float(array.item())


class Exchange:
    """Shows the library's vectors as the user's start was given, and keeps alive what the library
    borrows."""

    def __init__(self, start: Vector) -> None:
        self.comm = comm_of(start)
        self.in_arrays = not isinstance(start, Vec)
        self._alone = self.comm.size == 1
        self._kept: list[object] = []
        self._reloads: list[Callable[[], None]] = []

    def keep(self, borrowed: T) -> T:
        self._kept.append(borrowed)
        return borrowed

    def load_before_later_solves(self, load: Callable[[], None]) -> None:
        """The user may change an array between solves, as they may a Vec."""
        self._reloads.append(load)

    def reload(self) -> None:
        for load in self._reloads:
            load()

    def close(self) -> None:
        self._kept.clear()
        self._reloads.clear()

    def extremes(self, number: float) -> tuple[float, float]:
        """The least and the largest over the ranks."""
        return (number, number) if self._alone else _core.extremes(number)

    def on_any_rank(self, holds: bool) -> bool:
        return self.extremes(holds)[1] > 0

    def require_alike(self, name: str, kind: int) -> None:
        """Other kinds take other collective calls."""
        if self.extremes(kind) != (kind, kind):
            raise Error(f"{name} must be of the same kind on every rank")

    def together(self, function: Callable[[], T]) -> T:
        """Calls what may raise on some ranks only, so that collective calls may follow."""
        return function() if self._alone else _core.together(function, True)

    def shown(self, v: Any) -> Any:
        return v.array_r.copy() if self.in_arrays and isinstance(v, Vec) else v

    def new_vector(self, local_size: int) -> Vec:
        v = Vec().create(self.comm)
        v.setSizes((local_size, None))
        v.setType(Vec.Type.STANDARD)
        return v

    def entries(self, name: str, value: Any) -> Array:
        """This rank's. A plain number is one entry in all, and rank 0 has it."""
        entries = as_flat_array(name, value)
        spare = not self._alone and not isinstance(value, Vec) and np.ndim(value) == 0
        return entries[:0] if spare and self.comm.rank > 0 else entries

    def fitting(self, name: str, value: object, size: int) -> Array:
        entries = self.entries(name, value)
        if entries.size != size:
            where = "" if self._alone else f" on rank {self.comm.rank}"
            raise Error(f"{name} has {entries.size} entries{where}, but must have {size}")
        return entries

    def put(self, name: str, value: object, target: Vec) -> None:
        target.setArray(self.fitting(name, value, target.getLocalSize()))

    def like(self, name: str, value: object) -> Vec:
        """A new vector with the layout of a value."""
        if isinstance(value, Vec):
            return existing(name, value).duplicate()
        return self.new_vector(self.together(lambda: self.entries(name, value)).size)

    def start(self, name: str, given: Vector) -> Vec:
        """A Vec is itself, and will hold the answer."""
        if isinstance(given, Vec):
            return given
        v = self.like(name, given)
        self.put(name, given, v)
        return v

    def data(self, name: str, given: Optional[Vector], layout: Vec,
             none: float = np.nan) -> Optional[Vec]:
        """A Vec is itself. A number stands for all entries, and an entry of None for `none`."""
        self.require_alike(name, 0 if given is None else 1 + isinstance(given, Vec))
        if given is None or isinstance(given, Vec):
            return given
        return self.loaded(layout, lambda: self.spread(name, given, layout.getLocalSize(), none))

    def loaded(self, layout: Vec, entries: Callable[[], Array]) -> Vec:
        v = self.keep(layout.duplicate())

        def load() -> None:
            v.setArray(self.together(entries))

        load()
        self.load_before_later_solves(load)
        return v

    def spread(self, name: str, given: Any, size: int, none: float) -> Array:
        if isinstance(given, Vec):
            return self.fitting(name, given, size)
        if not isinstance(given, np.ndarray) or given.dtype == object:
            listed = np.array(given, dtype=object)
            given = np.where(listed == None, none, listed)  # noqa: E711, since it is by entries
        entries = as_flat_array(name, given)
        return np.full(size, entries[0]) if entries.size == 1 else self.fitting(name, entries, size)

    def calling(self, name: str, function: object, args: tuple[Any, ...] = ()) -> "UserFunction":
        if not callable(function):
            raise Error(f"{name} must be a function, and not {function!r:.60}")
        return UserFunction(self, name, function, args)


class UserFunction:
    """Takes the library's vectors, and hands them on in the user's form."""

    def __init__(self, exchange: Exchange, name: str, function: Callable[..., Any],
                 args: tuple[Any, ...]) -> None:
        self.name = f"what {name} returns"
        self._exchange = exchange
        self._function = function
        self._args = args

    def __call__(self, *arguments: Any) -> Any:
        exchange = self._exchange
        return exchange.together(
            lambda: self._function(*map(exchange.shown, arguments), *self._args))

    def into_last(self, *arguments: Any) -> None:
        """The library's form of a function that gives a vector."""
        self._exchange.put(self.name, self(*arguments[:-1]), arguments[-1])

    def number(self, *arguments: Any) -> float:
        return as_number(self.name, self(*arguments))
