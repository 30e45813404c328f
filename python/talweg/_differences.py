"""Derivatives by differences, for problems in arrays."""
from typing import Any, Callable, Optional

import numpy as np
from petsc4py.PETSc import Vec

from ._core import Error, PointRejected
from ._exchange import Exchange, as_flat_array
from ._terms import Array

SIZE_GROWTH = 100


def asks_for_differences(derivative: object) -> bool:
    """In any of SciPy's ways."""
    return derivative is None or derivative is False or (
        isinstance(derivative, str) and derivative in ("2-point", "3-point", "cs"))


class Differences:
    """The Jacobian of a function, from two values for each variable, all within the bounds."""

    def __init__(self, exchange: Exchange, name: str, function: Callable[..., Any],
                 lower: Optional[Vec], upper: Optional[Vec], typical: Optional[Vec]) -> None:
        if not exchange.in_arrays:
            raise Error(f"the derivative of {name} is missing, and only a problem in arrays can "
                        "take it by differences")
        self._name = f"what {name} returns"
        self._function = function
        self._data = (lower, -np.inf), (upper, np.inf), (typical, 0.0)
        self._sizes: Optional[Array] = None
        self._args: tuple[Any, ...] = ()

    def __call__(self, x: Array, *args: Any) -> Array:
        self._args = args
        stencil, sizes = self._around(x)
        return np.column_stack([stencil.slopes(i, size) for i, size in enumerate(sizes)])

    def relative_error(self, x: Array) -> float:
        """What rounding does to the slopes, beside how much the function varies around x. Several
        values count as they do in their sum of squares."""
        stencil, sizes = self._around(x)
        weights = np.abs(stencil.center) if stencil.center.size > 1 else np.ones(1)
        variations, unseen = np.array([stencil.variation(i, size)
                                       for i, size in enumerate(sizes)]).transpose(1, 0, 2)
        variation = float(weights @ variations.max(axis=0))
        noise = stencil.relative_step**2 * np.abs(stencil.center) + unseen.max(axis=0)
        return float(weights @ noise) / variation if 0 < variation < np.inf else 0

    def _around(self, x: Array) -> tuple["Stencil", Array]:
        lower, upper, typical = (np.full(x.size, none) if v is None else v.array_r
                                 for v, none in self._data)
        stencil = Stencil(self._name, lambda at: self._function(at, *self._args), x, lower, upper)
        if self._sizes is None:
            widest = np.minimum(upper - lower, 1)
            self._sizes = np.array([typical[i] or stencil.size(i, widest[i] or 1)
                                    for i in range(x.size)])
        return stencil, np.maximum(np.abs(x), self._sizes)


class Stencil:
    """A function's values around one point."""

    def __init__(self, name: str, function: Callable[[Array], Any], x: Array, lower: Array,
                 upper: Array) -> None:
        self._name = name
        self._function = function
        self._x = x
        self._room = x - lower, upper - x
        value = function(x.copy())
        self.center = as_flat_array(name, value).copy()
        single = getattr(value, "dtype", None) == np.float32
        self._epsilon = float(np.finfo(np.float32).eps if single else np.finfo(float).eps)
        #: It balances rounding against the error of a second-order formula. A first-order one
        #: would leave errors as large as the default tolerance.
        self.relative_step = self._epsilon ** (1 / 3)

    def size(self, i: int, usual: float) -> float:
        """A small start may be the size of its variable, or only a number near zero. So the size
        grows from there until the function bends too much for it."""
        size = abs(self._x[i])
        while 0 < SIZE_GROWTH * size < usual:
            if self._bends_within(i, SIZE_GROWTH * size):
                return float(size)
            size *= SIZE_GROWTH
        return usual

    def _bends_within(self, i: int, size: float) -> bool:
        """The error of the formula grows fourfold as the step doubles, and noise does not."""
        errors = np.diff([self.slopes(i, factor * size) for factor in (0.5, 1, 2, 4)], axis=0)
        regular = np.all(np.abs(errors[1:] - 4 * errors[:-1]) < np.abs(errors[:-1]) / 2, axis=0)
        rounding = self._epsilon * np.abs(self.center) / (self.relative_step * size)
        return bool(np.any(regular & (np.abs(errors[0]) > 10 * rounding)))

    def slopes(self, i: int, size: float) -> Array:
        step = self.relative_step * size
        below, above = self._room[0][i], self._room[1][i]
        if min(below, above) >= step:
            ahead, behind = self._at(i, step), self._at(i, -step)
            if np.isfinite(ahead).all() == np.isfinite(behind).all():
                width = (self._x[i] + step) - (self._x[i] - step)
                return self._beyond_rounding(ahead - behind) / width
            # The edge of the function's domain is as good as a bound.
            below, above = (0, above) if np.isfinite(ahead).all() else (below, 0)
        # A little less than half, which rounding could carry across the bound.
        step = min(step, 0.49 * above) if above >= below else -min(step, 0.49 * below)
        step = (self._x[i] + step) - self._x[i]
        if step == 0:
            return np.zeros_like(self.center)
        near, far = self._at(i, step) - self.center, self._at(i, 2 * step) - self.center
        return self._beyond_rounding(2 * near - far / 2) / step

    def variation(self, i: int, size: float) -> tuple[Array, Array]:
        """About how much the function changes if this variable moves by its size; and the part of
        that which is a slope, where the function is so coarse that it looks flat nearby."""
        share = 0.1
        down, up = self._changes(i, share * size)
        slope, bend = np.abs(up - down), np.abs(up + down)
        flat = ~self._beyond_rounding(self._changes(i, self.relative_step * size)).any(axis=0)
        unseen = flat & (slope > 2 * bend)
        return (np.nan_to_num(np.maximum(slope / (2 * share), bend / share**2)),
                np.where(unseen, slope / (2 * share), 0))

    def _changes(self, i: int, move: float) -> Array:
        """Backward and forward, as far as the bounds allow."""
        return np.array([self._at(i, sign * min(move, 0.99 * room[i])) - self.center
                         for sign, room in zip((-1, 1), self._room)])

    def _beyond_rounding(self, change: Array) -> Array:
        """A slope that is all noise would keep a run from ending."""
        return np.where(np.abs(change) < 4 * self._epsilon * np.abs(self.center), 0, change)

    def _at(self, i: int, move: float) -> Array:
        point = self._x.copy()
        point[i] += move
        try:
            values = as_flat_array(self._name, self._function(point)).copy()
        except PointRejected:
            return np.full_like(self.center, np.nan)
        if values.size != self.center.size:
            raise Error(f"{self._name} has {values.size} entries, but had {self.center.size}")
        return values
