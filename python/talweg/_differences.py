"""Derivatives by differences, for problems in arrays."""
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
#: A start below this may be a variable's size, or only a number near zero.
SMALL_START = 1e-2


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

    def __call__(self, x: Array, *args: Any) -> Array:
        lower, upper, typical = (np.full(x.size, none) if v is None else v.array_r
                                 for v, none in self._data)
        stencil = Stencil(lambda at: as_flat_array(self._name, self._function(at, *args)),
                          x, lower, upper)
        if self._sizes is None:
            widest = np.minimum(upper - lower, 1)
            self._sizes = np.array([typical[i] or stencil.size(i, widest[i] or 1)
                                    for i in range(x.size)])
        steps = RELATIVE_STEP * np.maximum(np.abs(x), self._sizes)
        return np.column_stack([stencil.slopes(i, step) for i, step in enumerate(steps)])


class Stencil:
    """A function's values around one point."""

    def __init__(self, function: Callable[[Array], Array], x: Array, lower: Array,
                 upper: Array) -> None:
        self._function = function
        self._x = x
        self._room = x - lower, upper - x
        self._center: Optional[Array] = None

    def size(self, i: int, usual: float) -> float:
        """A small start is the size of its variable, if the usual step proves too long for it."""
        start = abs(self._x[i])
        if not 0 < start < SMALL_START * usual:
            return usual
        long, short = (self.slopes(i, RELATIVE_STEP * size) for size in (usual, start))
        rounding = 100 * EPSILON * np.abs(self._at(i, 0)) / (RELATIVE_STEP * start)
        # Terms that cancel in the function can make more noise, which a second step shows.
        noise = 10 * np.abs(self.slopes(i, 2 * RELATIVE_STEP * start) - short)
        seen = (short != 0) & (np.abs(long - short) > rounding + noise)
        return start if np.any(seen | ~np.isfinite(long)) else usual

    def slopes(self, i: int, step: float) -> Array:
        below, above = self._room[0][i], self._room[1][i]
        if min(below, above) >= step:
            ahead, behind = self._at(i, step), self._at(i, -step)
            if np.isfinite(ahead).all() == np.isfinite(behind).all():
                return (ahead - behind) / ((self._x[i] + step) - (self._x[i] - step))
            # The edge of the function's domain is as good as a bound.
            below, above = (0, above) if np.isfinite(ahead).all() else (below, 0)
        # A little less than half, which rounding could carry across the bound.
        step = min(step, 0.49 * above) if above >= below else -min(step, 0.49 * below)
        step = (self._x[i] + step) - self._x[i]
        if step == 0:
            return np.zeros_like(self._at(i, 0))
        near, far = self._at(i, step) - self._at(i, 0), self._at(i, 2 * step) - self._at(i, 0)
        return (4 * near - far) / (2 * step)

    def _at(self, i: int, move: float) -> Array:
        if move == 0:
            if self._center is None:
                self._center = self._function(self._x.copy()).copy()
            return self._center
        point = self._x.copy()
        point[i] += move
        try:
            return self._function(point).copy()
        except PointRejected:
            return np.full_like(self._at(i, 0), np.nan)
