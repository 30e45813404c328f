"""Problems that come whole, with their start: from a file, or from a state equation."""
import abc
from dataclasses import dataclass, field
from typing import Callable, Optional

from petsc4py.PETSc import Vec

from . import _core
from ._exchange import Exchange
from ._results import Result, WarmStart
from ._terms import Vector


@dataclass
class Opened:
    """A problem in the library's form, which further parts may be added to."""
    problem: _core.Problem
    x: Vec
    warm_start: WarmStart = field(default_factory=WarmStart)
    #: Completes a result, while x holds the answer.
    finish: Optional[Callable[[Result], None]] = None


class Source(abc.ABC):
    @abc.abstractmethod
    def _start(self) -> Vector:
        """What tells the ranks of the problem, and whether it is in arrays."""

    @abc.abstractmethod
    def _open(self, exchange: Exchange, prefix: str) -> Opened:
        """Collective. The prefix is that of the solver's flags."""
