"""The variables of a problem, with what is known of them."""
from typing import Any, Callable, Optional

import numpy as np
from petsc4py.PETSc import Vec

from ._core import Error
from ._differences import Differences, asks_for_differences
from ._exchange import Exchange, Parts
from ._terms import Array, Vector


def sides_of(exchange: Exchange, name: str, bounds: Any,
             layout: Vec) -> tuple[Optional[Vec], Optional[Vec]]:
    """For Talweg's or SciPy's Bounds, or a (lower, upper) for each variable as SciPy takes it."""
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    elif isinstance(bounds, (tuple, list)) and any(isinstance(side, Vec) for side in bounds[:2]):
        lower, upper = bounds  # as petsc4py's TAO takes them
    else:
        size = layout.getLocalSize()
        return (exchange.loaded(layout, lambda: from_pairs(name, bounds, size)[:, 0]),
                exchange.loaded(layout, lambda: from_pairs(name, bounds, size)[:, 1]))
    return (exchange.data(f"{name}.lb", lower, layout, -np.inf),
            exchange.data(f"{name}.ub", upper, layout, np.inf))


def from_pairs(name: str, pairs: Any, size: int) -> Array:
    """One pair stands for all variables, and none for no bounds."""
    try:
        sides = [(-np.inf if low is None else float(low), np.inf if high is None else float(high))
                 for low, high in pairs]
        return np.broadcast_to(sides or [(-np.inf, np.inf)], (size, 2))
    except (TypeError, ValueError):
        raise Error(f"{name} must be a Bounds(lb, ub), or a pair (lower, upper) for each of the "
                    f"{size} variables") from None


class Variables:
    def __init__(self, exchange: Exchange, x: Vec, bounds: Any = None,
                 typical: Optional[Vector] = None) -> None:
        self._exchange = exchange
        self.lower, self.upper = sides_of(exchange, "bounds", bounds, x)
        self._typical = exchange.data("typical", typical, x)
        #: Where functions are asked for their layouts. They need have no value outside the bounds.
        self.start = x.duplicate()
        self.start.setArray(exchange.together(lambda: self._within_bounds(x)))

    def _within_bounds(self, x: Vec) -> Any:
        entries, size = x.array_r, x.getLocalSize()
        if self.lower is not None:
            entries = np.fmax(entries, self._exchange.fitting("bounds.lb", self.lower, size))
        if self.upper is not None:
            entries = np.fmin(entries, self._exchange.fitting("bounds.ub", self.upper, size))
        return entries

    def parts(self) -> Parts:
        given = {"bounds.lower": self.lower, "bounds.upper": self.upper, "typical.x": self._typical}
        return {path: v for path, v in given.items() if v is not None}

    def derivative(self, name: str, function: Callable[..., Any], given: Any) -> Any:
        if not asks_for_differences(given):
            return given
        return Differences(self._exchange, name, function, self.lower, self.upper, self._typical)
