"""Constraints of any kind, stacked into the library's one set of rows."""
from functools import partial
from typing import Any, Mapping, Optional, Sequence

import numpy as np
from petsc4py.PETSc import Mat, Vec

from ._core import Error
from ._exchange import Exchange, Parts, UserFunction, as_number
from ._matrices import Operator, is_function
from ._terms import Array, Matrix, NonlinearConstraint
from ._variables import Variables


def from_dictionary(name: str, given: Mapping[str, Any]) -> NonlinearConstraint:
    """SciPy's older form, in which an inequality is fun(x) >= 0."""
    kind = str(given.get("type")).lower()
    fun: Any = given.get("fun")
    jac: Any = given.get("jac")
    if kind not in ("eq", "ineq") or not callable(fun):
        raise Error(f'{name} needs a "type" of "eq" or "ineq", and a function "fun"')
    args = given.get("args", ())
    return NonlinearConstraint(lambda x: fun(x, *args), 0, 0 if kind == "eq" else None,
                               (lambda x: jac(x, *args)) if callable(jac) else jac)


class Block:
    """The rows of one constraint."""

    def __init__(self, exchange: Exchange, variables: Variables, name: str, given: Any) -> None:
        if isinstance(given, Mapping):
            given = from_dictionary(name, given)
        if not hasattr(given, "lb") or not (hasattr(given, "A") or hasattr(given, "fun")):
            raise Error(f"{name} must be a LinearConstraint, a NonlinearConstraint, a dictionary "
                        f"as SciPy takes it, or one of talweg.sets, and not {given!r:.60}")
        if np.any(getattr(given, "keep_feasible", False)):
            raise Error(f'{name} asks for keep_feasible, which only the method "barrier" gives, '
                        "and gives to all inequalities: ask for that method instead")
        self.name = name
        self.given = given
        self._exchange = exchange
        self._largest = 0.0  # of the values of a number
        self._fun: Optional[UserFunction] = None
        self.jac: Optional[UserFunction] = None
        self.hess: Optional[UserFunction] = None
        if hasattr(given, "A"):
            self.jacobian = Operator.constant(exchange, f"{name}.A", given.A, variables.start)
            self.layout = self.jacobian.matrix.createVecLeft()
            self._is_number = False
        else:
            self._look_at_functions(variables)
        self.size = self.layout.getLocalSize()

    def _look_at_functions(self, variables: Variables) -> None:
        exchange, name, given, x = self._exchange, self.name, self.given, variables.start
        self._fun = exchange.calling(f"{name}.fun", given.fun)
        first = self._fun(x)
        self.layout = exchange.like(self._fun.name, first)
        self._is_number = not isinstance(first, Vec) and np.ndim(first) == 0
        exchange.require_alike(self._fun.name, self._is_number)
        self.jac = exchange.calling(f"{name}.jac",
                                    variables.derivative(f"{name}.fun", given.fun, given.jac))
        self.jacobian = Operator(exchange, self.jac.name, self.jac(x), x)
        if is_function(given.hess):
            self.hess = exchange.calling(f"{name}.hess", given.hess)

    def require_fit(self, x: Vec) -> None:
        shape, needed = self.jacobian.matrix.getLocalSize(), (self.size, x.getLocalSize())
        if shape != needed:
            raise Error(f"the matrix of {self.name} has the shape {shape}, but must have {needed}"
                        + ("" if x.comm.size == 1 else f" on rank {x.comm.rank}"))

    def values(self, x: Vec) -> Array:
        if self._fun is None:
            self.jacobian.matrix.mult(x, self.layout)
            return np.asarray(self.layout.array_r)
        fun, value = self._fun, self._fun(x)
        entries = self._exchange.together(
            lambda: self._exchange.fitting(fun.name, value, self.size))
        if self._is_number:
            self._require_whole(fun.name, as_number(fun.name, value))
        return entries

    def _require_whole(self, name: str, value: float) -> None:
        """Ranks that add up in different orders may differ by rounding."""
        least, most = self._exchange.extremes(value)
        self._largest = max(self._largest, -least, most)
        if most - least > 1e-8 * self._largest:
            raise Error(f"the ranks disagree on {name}, from {least:.9g} to {most:.9g}: each must "
                        "return the whole number, and not its own share")

    def hessian(self, x: Vec, multipliers: Array) -> Matrix:
        assert self.hess
        self.layout.setArray(multipliers)
        # Every rank needs the multiplier of a number, and only one has it.
        v = np.array([self.layout.sum()]) if self._is_number else self.layout
        return self.hess(x, v)


class Stack:
    """Each rank holds its rows of the first constraint, then those of the second, and so on."""

    def __init__(self, exchange: Exchange, variables: Variables, given: Sequence[Any]) -> None:
        self._exchange = exchange
        names = ["the constraint"] if len(given) == 1 else [
            f"constraint {k}" for k in range(len(given))]
        blocks = [Block(exchange, variables, *named) for named in zip(names, given)]
        for block in blocks:
            exchange.together(partial(block.require_fit, variables.start))
        self.blocks = [block for block in blocks if block.layout.getSize() > 0]
        ends = np.cumsum([block.size for block in self.blocks], dtype=int)
        self._shares = [slice(end - block.size, end) for block, end in zip(self.blocks, ends)]
        self.curved = [(block, share) for block, share in zip(self.blocks, self._shares)
                       if block.jac]
        self.layout = self.blocks[0].layout if len(self.blocks) == 1 else exchange.new_vector(
            sum(block.size for block in self.blocks))

    def parts(self) -> Parts:
        if not self.blocks:
            return {}
        jacobians = [block.jacobian for block in self.blocks]
        parts = {"constraints.lower": self._side("lb", -np.inf),
                 "constraints.upper": self._side("ub", np.inf),
                 "constraints.jacobian.matrix": self._stacked([J.matrix for J in jacobians])}
        if any(J.preconditioner for J in jacobians):
            parts["constraints.jacobian.preconditioner"] = self._stacked(
                [J.preconditioner or J.matrix for J in jacobians])
        if self.curved:
            parts["constraints.value"] = self._evaluate
            parts["constraints.jacobian.update"] = self._update_jacobians
        return parts

    def _stacked(self, matrices: list[Mat]) -> Mat:
        if len(matrices) == 1:
            return matrices[0]
        nest = Mat().createNest([[matrix] for matrix in matrices], comm=self._exchange.comm)
        nest.assemble()
        return nest

    def _side(self, which: str, none: float) -> Vec:
        exchange = self._exchange
        sides = [getattr(block.given, which) for block in self.blocks]
        if len(sides) == 1 and not exchange.on_any_rank(not isinstance(sides[0], Vec)):
            return sides[0]
        return exchange.loaded(self.layout, lambda: np.concatenate([
            exchange.spread(f"the {which} of {block.name}", side, block.size, none)
            for block, side in zip(self.blocks, sides)]))

    def _evaluate(self, x: Vec, c: Vec) -> None:
        values = np.empty(c.getLocalSize())
        for block, share in zip(self.blocks, self._shares):
            values[share] = block.values(x)
        c.setArray(values)

    def _update_jacobians(self, x: Vec, _matrix: Mat) -> None:
        for block in self.blocks:
            if block.jac:
                block.jacobian.take(block.jac(x))
