"""Derivatives by differences, for problems in arrays."""
from functools import cached_property
from typing import Any, Callable, Optional

import numpy as np
from petsc4py.PETSc import Vec

from ._core import Error, PointRejected
from ._exchange import Exchange, as_flat_array
from ._terms import Array

EPSILON = float(np.finfo(float).eps)
#: It balances rounding against the error of a second-order formula. A first-order one would leave
#: errors as large as the default tolerance.
RELATIVE_STEP = EPSILON ** (1 / 3)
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
        return np.column_stack([stencil.slopes(i, RELATIVE_STEP * size)
                                for i, size in enumerate(sizes)])

    def relative_error(self, x: Array) -> float:
        """What rounding does to the slopes, beside how much the function varies around x. A large
        constant in it would make every slope vanish."""
        stencil, sizes = self._around(x)
        variation = np.max([stencil.variation(i, size) for i, size in enumerate(sizes)], axis=0)
        noise = EPSILON * np.abs(stencil.center) / RELATIVE_STEP
        return float(np.max(noise[variation > 0] / variation[variation > 0], initial=0))

    def _around(self, x: Array) -> tuple["Stencil", Array]:
        lower, upper, typical = (np.full(x.size, none) if v is None else v.array_r
                                 for v, none in self._data)
        stencil = Stencil(lambda at: as_flat_array(self._name, self._function(at, *self._args)),
                          x, lower, upper)
        if self._sizes is None:
            widest = np.minimum(upper - lower, 1)
            self._sizes = np.array([typical[i] or stencil.size(i, widest[i] or 1)
                                    for i in range(x.size)])
        return stencil, np.maximum(np.abs(x), self._sizes)


def beyond_rounding(change: Array, values: Array) -> Array:
    """A slope that is all noise would keep a run from ending."""
    return np.where(np.abs(change) < 4 * EPSILON * np.abs(values), 0, change)


class Stencil:
    """A function's values around one point."""

    def __init__(self, function: Callable[[Array], Array], x: Array, lower: Array,
                 upper: Array) -> None:
        self._function = function
        self._x = x
        self._room = x - lower, upper - x

    @cached_property
    def center(self) -> Array:
        return self._function(self._x.copy()).copy()

    def size(self, i: int, usual: float) -> float:
        """A small start may be the size of its variable, or only a number near zero. So the size
        grows from there until the function bends too much for it."""
        size = abs(self._x[i])
        while 0 < SIZE_GROWTH * size < usual:
            if self._bends_within(i, RELATIVE_STEP * SIZE_GROWTH * size):
                return float(size)
            size *= SIZE_GROWTH
        return usual

    def _bends_within(self, i: int, step: float) -> bool:
        """The error of the formula grows fourfold as the step doubles, and noise does not."""
        errors = np.diff([self.slopes(i, factor * step) for factor in (0.5, 1, 2, 4)], axis=0)
        regular = np.all(np.abs(errors[1:] - 4 * errors[:-1]) < np.abs(errors[:-1]) / 2, axis=0)
        return bool(np.any(regular & (np.abs(errors[0]) * step > 10 * EPSILON * abs(self.center))))

    def slopes(self, i: int, step: float) -> Array:
        below, above = self._room[0][i], self._room[1][i]
        if min(below, above) >= step:
            ahead, behind = self._at(i, step), self._at(i, -step)
            if np.isfinite(ahead).all() == np.isfinite(behind).all():
                width = (self._x[i] + step) - (self._x[i] - step)
                return beyond_rounding(ahead - behind, ahead) / width
            # The edge of the function's domain is as good as a bound.
            below, above = (0, above) if np.isfinite(ahead).all() else (below, 0)
        # A little less than half, which rounding could carry across the bound.
        step = min(step, 0.49 * above) if above >= below else -min(step, 0.49 * below)
        step = (self._x[i] + step) - self._x[i]
        if step == 0:
            return np.zeros_like(self.center)
        near, far = self._at(i, step) - self.center, self._at(i, 2 * step) - self.center
        return beyond_rounding(2 * near - far / 2, self.center) / step

    def variation(self, i: int, size: float) -> Array:
        """About how much the function changes if this variable moves by its size."""
        share = 0.1
        down, up = (self._at(i, sign * min(share * size, 0.99 * room[i])) - self.center
                    for sign, room in zip((-1, 1), self._room))
        slope, curvature = np.abs(up - down) / (2 * share), np.abs(up + down) / share**2
        return np.nan_to_num(np.maximum(slope, curvature), nan=np.inf)

    def _at(self, i: int, move: float) -> Array:
        point = self._x.copy()
        point[i] += move
        try:
            return self._function(point).copy()
        except PointRejected:
            return np.full_like(self.center, np.nan)
