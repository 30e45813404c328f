"""From the arguments of `minimize` to the library's solver."""
import operator
from dataclasses import dataclass
from typing import Any, Iterable, Mapping, Optional

import numpy as np
from petsc4py import PETSc

from . import _core
from ._constraints import Stack
from ._core import Error
from ._exchange import Exchange, Parts
from ._hessian import hessian_parts
from ._matrices import is_function
from ._objective import Objective
from ._solves import block_solver_parts, inner_product_parts
from ._sources import Opened, Source
from ._terms import LeastSquares, Quadratic, Vector
from ._variables import Variables
from .sets import ConvexSet


@dataclass
class Arguments:
    fun: Any
    args: tuple[Any, ...]
    jac: Any
    hess: Any
    hessp: Any
    bounds: Any
    constraints: Any
    states: Any
    inner_product: Any
    state_solver: Any
    control_solver: Any
    typical: Optional[Vector]

    def members(self) -> list[object]:
        """The objects that the problem is made of."""
        members: list[object] = []
        for term in self.fun, self.bounds, *listed(self.constraints):
            members.append(term)
            if isinstance(term, Mapping):
                members += term.values()
            elif isinstance(term, (Quadratic, LeastSquares)) or hasattr(term, "lb"):
                members += vars(term).values()
        return members


class Posed:
    """A problem, bound to the layout of its first start. Making one is collective."""

    def __init__(self, given: Arguments, start: Vector, prefix: str) -> None:
        self.exchange = exchange = Exchange(start)
        self._members = given.members()
        whole = isinstance(given.fun, Source)
        self.opened: Opened = (given.fun._open(exchange, prefix) if whole
                               else Opened(_core.Problem(), exchange.start("x", start)))
        x = self.opened.x
        if x.getSize() == 0:
            raise Error("x has no entries")
        constraints = listed(given.constraints)
        rows = [part for part in constraints if not isinstance(part, ConvexSet)]
        if whole:
            refuse_repeats(given, self.opened.problem, bool(rows))

        variables = Variables(exchange, x, given.bounds, given.typical)
        self.objective = None if whole else Objective(exchange, variables, given.fun, given.jac,
                                                      given.args)
        parts = dict(self.objective.parts) if self.objective else {}
        if self.objective and is_function(given.hess):
            self.objective.gradient(variables.start)  # hess may rely on what this leaves behind
        self.rows = Stack(exchange, variables, rows)
        parts.update(
            **variables.parts(), **self.rows.parts(), **states_parts(exchange, given),
            **inner_product_parts(exchange, given.inner_product, x),
            **hessian_parts(exchange, variables.start, given.fun, given.hess, given.hessp,
                            given.args, self.rows))
        sets = [part._make(exchange, x) for part in constraints if isinstance(part, ConvexSet)]
        convex_set = _core.intersection(sets) if len(sets) > 1 else sets[0] if sets else None
        self.solver = _core.Solver(self.opened.problem, exchange.keep(parts), convex_set)

    def stands_for(self, given: Arguments) -> bool:
        """False once the user has put another object in the place of one. Collective."""
        members = given.members()
        same = len(members) == len(self._members) and all(map(operator.is_, members, self._members))
        return not self.exchange.on_any_rank(not same)


def listed(constraints: Any) -> list[Any]:
    if isinstance(constraints, Mapping):
        return [constraints] if constraints else []
    if isinstance(constraints, Iterable):
        return list(constraints)
    return [] if constraints is None else [constraints]


def refuse_repeats(given: Arguments, problem: _core.Problem, has_rows: bool) -> None:
    repeated = {"derivatives": any(f is not None for f in (given.jac, given.hess, given.hessp)),
                "bounds": given.bounds is not None and problem.has_bounds(),
                "constraints": has_rows and problem.has_rows()}
    for what, is_repeated in repeated.items():
        if is_repeated:
            raise Error(f"this {type(given.fun).__name__} has {what} of its own, and takes no more")


def states_parts(exchange: Exchange, given: Arguments) -> Parts:
    parts = {**block_solver_parts(exchange, "state_solver", "state_solver", given.state_solver),
             **block_solver_parts(exchange, "control_solver", "control_solver",
                                  given.control_solver)}
    if isinstance(given.states, PETSc.IS):
        parts["states"] = given.states
    elif given.states is not None:
        indices = exchange.together(lambda: indices_of(given.states))
        parts["states"] = PETSc.IS().createGeneral(indices, exchange.comm)
    return parts


def indices_of(states: Any) -> Any:
    indices = np.asarray(states)
    if indices.ndim != 1 or indices.size > 0 and indices.dtype.kind not in "iu":
        raise Error("states must be an IS, or a list of this rank's indices into the whole of x")
    return np.clip(indices, -1, np.iinfo(PETSc.IntType).max).astype(PETSc.IntType)
