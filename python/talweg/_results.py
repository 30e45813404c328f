"""What a solve tells."""
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Optional

import numpy as np
from petsc4py import PETSc

from ._options import LinearSolver, Method
from ._terms import Vector

Status = Literal["optimal", "acceptable", "infeasible", "unbounded", "iteration_limit",
                 "time_limit", "interrupted", "stalled", "evaluation_error", "linear_solver_failed"]


class Residuals(NamedTuple):
    """How far a point is from the KKT conditions."""
    stationarity: float
    feasibility: float
    signs: float
    complementarity: float


class Evaluations(NamedTuple):
    """How often each function was evaluated. A derivative by differences counts once."""
    objective: int
    gradient: int
    constraints: int
    jacobian: int
    hessian: int


@dataclass
class WarmStart:
    """Multipliers to start from. An earlier `Result` serves as one."""
    y: Optional[Vector] = None
    z: Optional[Vector] = None
    barrier_parameter: float = 0.0


@dataclass
class Iterate:
    """An accepted iterate; 0 is the start. Its arrays are yours to keep, and its Vecs are valid
    during the call only. `y` and `z` are None where the method keeps no such multipliers."""
    iteration: int
    x: Any
    y: Any
    z: Any
    objective: float
    relative_residuals: Residuals
    step: float
    barrier_parameter: float
    seconds: float


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of a solve, the same on every rank. Vectors are arrays or Vecs, as the start was.

    The multipliers `y` of the constraints, in their order, and `z` of the bounds or the set meet
    grad f + J^T y + z = 0: each is >= 0 at an upper side, and <= 0 at a lower one. `state` and
    `control` are set for a `ReducedSpace` or a `FullSpace`. docs/results.md explains the rest.
    """
    status: Status
    message: str
    method: Method
    warnings: list[str]
    objective: float
    x: Any
    y: Any
    z: Any
    barrier_parameter: float
    residuals: Residuals
    relative_residuals: Residuals
    certificate: Any
    iterations: int
    resumed_from: int
    linear_iterations: int
    max_linear_iterations: int
    linear_solver: Optional[LinearSolver]
    state_solves: int
    evaluations: Evaluations
    seconds: float
    peak_memory_mb: float
    exit_status: int
    state: Any = None
    control: Any = None

    @property
    def success(self) -> bool:
        """Whether the status is "optimal" or "acceptable"."""
        return self.status in ("optimal", "acceptable")

    @property
    def fun(self) -> float:
        """SciPy's name for `objective`."""
        return self.objective

    @property
    def nit(self) -> int:
        """SciPy's name for `iterations`."""
        return self.iterations

    def __repr__(self) -> str:
        """Makes no collective call, so one rank may print alone."""
        steps = f"{self.iterations} of {self.method}"
        if self.linear_solver:
            steps += f", with {self.linear_iterations} linear iterations ({self.linear_solver})"
        lines = [("status", f"{self.status}: {self.message}"),
                 ("objective", f"{self.objective:.12g}")]
        vectors = ("x",) if self.control is None else ("state", "control")
        lines += [(name, glimpse(getattr(self, name))) for name in (*vectors, "y", "z")
                  if getattr(self, name) is not None]
        lines += [("residuals", ", ".join(f"{name} {size:.1e}" for name, size
                                          in self.residuals._asdict().items())),
                  ("iterations", steps),
                  ("evaluations", ", ".join(f"{name} {count}" for name, count
                                            in self.evaluations._asdict().items() if count)),
                  ("seconds", f"{self.seconds:.3g}")]
        lines += [("warning", warning) for warning in self.warnings]
        return "\n".join(f"{name:>11}: {text}" for name, text in lines)


def glimpse(vector: Any) -> str:
    if isinstance(vector, PETSc.Vec):
        return f"a Vec of {vector.getSize():,} entries" if vector else "a Vec that is destroyed"
    return np.array2string(vector, max_line_width=1000, threshold=8, precision=6)
