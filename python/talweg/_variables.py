"""The variables of a problem, with what is known of them."""
from typing import Any, Callable, Optional, Sequence

import numpy as np
from petsc4py.PETSc import Vec

from ._core import Error
from ._differences import Differences, asks_for_differences
from ._exchange import Exchange, Parts
from ._results import Result
from ._terms import Vector


def sides_of(exchange: Exchange, name: str, bounds: Any,
             layout: Vec) -> tuple[Optional[Vec], Optional[Vec]]:
    """For Talweg's or SciPy's Bounds, or a (lower, upper) for each variable as SciPy takes it."""
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower, upper = exchange.together(lambda: from_pairs(name, bounds, layout.getLocalSize()))
    return exchange.data(f"{name}.lb", lower, layout), exchange.data(f"{name}.ub", upper, layout)


def from_pairs(name: str, pairs: Sequence[Any], size: int) -> tuple[Vector, Vector]:
    if isinstance(pairs, Sequence) and len(pairs) == 2 and any(isinstance(v, Vec) for v in pairs):
        return pairs[0], pairs[1]  # as petsc4py's TAO takes them
    try:
        sides = [(-np.inf if low is None else float(low), np.inf if high is None else float(high))
                 for low, high in pairs]
    except (TypeError, ValueError):
        sides = None
    if sides is None or len(sides) != size:
        raise Error(f"{name} must be a Bounds(lb, ub), or a pair (lower, upper) for each of the "
                    f"{size} variables")
    return [low for low, _ in sides], [high for _, high in sides]


class Variables:
    def __init__(self, exchange: Exchange, x: Vec, bounds: Any = None,
                 typical: Optional[Vector] = None) -> None:
        self._exchange = exchange
        self.lower, self.upper = sides_of(exchange, "bounds", bounds, x)
        self._typical = exchange.data("typical", typical, x)
        #: Where functions are asked for their layouts. They need have no value outside the bounds.
        self.start = x.duplicate()
        self.start.setArray(exchange.together(lambda: self._within_bounds(x)))
        self._differences: list[tuple[str, Differences]] = []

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
        taken = Differences(self._exchange, name, function, self.lower, self.upper, self._typical)
        self._differences.append((name, taken))
        return taken

    def doubt_differences(self, result: Result, acceptable: float) -> None:
        """The KKT test takes them for exact."""
        for name, taken in self._differences if result.success else ():
            if (error := taken.relative_error(result.x)) > acceptable:
                result.status, result.exit_status = "stalled", 1
                result.message = (f"rounding spoils the differences of {name} by {error:.0e} of "
                                  "its variation: give its derivative, or leave its constant out")
