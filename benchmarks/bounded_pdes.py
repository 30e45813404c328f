"""Problems on the unit square with many active bounds, by five-point differences."""
from dataclasses import dataclass
from typing import Any, Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Function = Callable[[Array], tuple[float, Array]]


@dataclass
class Bounded:
    name: str
    evaluate: Function  # f and its gradient
    start: Array
    lower: Array
    upper: Array


class Grid:
    """The n by n interior nodes. Functions vanish on the boundary."""

    def __init__(self, n: int) -> None:
        self.n, self.h = n, 1 / (n + 1)
        line = self.h * np.arange(1, n + 1)
        self.x, self.y = np.repeat(line, n), np.tile(line, n)
        self.zero, self.none = np.zeros(n * n), np.full(n * n, np.inf)

    def stiffness(self, conductivity: Callable[[Array], Array] = np.ones_like) -> Any:
        """The matrix of the integral of k(x) |grad u|^2."""
        n = self.n
        difference = sparse.eye(n + 1, n) - sparse.eye(n + 1, n, -1)
        between, at = (sparse.diags(conductivity(self.h * steps))
                       for steps in (np.arange(n + 1) + 0.5, np.arange(n) + 1.0))
        return (sparse.kron(difference.T @ between @ difference, sparse.eye(n))
                + sparse.kron(at, difference.T @ difference)).tocsc()

    def wave(self, across: float, along: float) -> Array:
        return np.sin(across * self.x) * np.sin(along * self.y)


def membrane(stiffness: Any, load: Array, cubic: float = 0) -> Function:
    def evaluate(u: Array) -> tuple[float, Array]:
        force = stiffness @ u
        return float(u @ (force / 2 + cubic * u ** 3 / 4 - load)), force + cubic * u ** 3 - load
    return evaluate


def tracking(grid: Grid, target: Array, cost: float) -> Function:
    """Of the source u in Poisson's equation, whose solution should be near the target."""
    area = grid.h ** 2
    solve = splu(grid.stiffness() / area).solve

    def evaluate(u: Array) -> tuple[float, Array]:
        misfit = solve(u) - target
        return area * float(misfit @ misfit + cost * u @ u) / 2, area * (solve(misfit) + cost * u)
    return evaluate


def problems_on(n: int) -> Iterator[Bounded]:
    grid = Grid(n)
    x, y, zero, none = grid.x, grid.y, grid.zero, grid.none
    laplacian, area = grid.stiffness(), zero + grid.h ** 2
    to_edge = np.minimum(np.minimum(x, 1 - x), np.minimum(y, 1 - y))
    for twist, start in (5, to_edge), (10, zero), (20, zero):
        yield Bounded(f"torsion {twist}, n = {n}", membrane(laplacian, twist * area), start,
                      -to_edge, to_edge)
    hills = grid.wave(9.2, 9.3)
    yield Bounded(f"two obstacles, n = {n}", membrane(laplacian, area), zero, hills ** 3,
                  hills ** 2 + 0.02)
    dome = 0.3 - 2 * ((x - 0.5) ** 2 + (y - 0.4) ** 2)
    yield Bounded(f"cubic obstacle, n = {n}", membrane(laplacian, -10 * area, 100 * grid.h ** 2),
                  zero + 1, dome, none)
    for offset in 0.1, 0.7:
        film = grid.stiffness(lambda at: (1 + offset * np.cos(2 * np.pi * at)) ** 3)
        yield Bounded(f"bearing {offset}, n = {n}",
                      membrane(film, offset * area * np.sin(2 * np.pi * x)), zero, zero, none)
    target = grid.wave(np.pi, np.pi) + grid.wave(2 * np.pi, 3 * np.pi) / 2
    for cost in 1e-4, 1e-6:
        yield Bounded(f"control {cost:g}, n = {n}", tracking(grid, target, cost), zero, zero - 15,
                      zero + 15)
