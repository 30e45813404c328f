"""Problems with a state equation, in the reduced and in the full space."""
from dataclasses import dataclass
from typing import Any, Callable, Optional

from petsc4py.PETSc import Vec

from . import _core
from ._core import Error, PointRejected
from ._exchange import Exchange, Parts, UserFunction
from ._matrices import Operator, is_function, jacobian_parts
from ._results import Result
from ._solves import block_solver_parts, inner_product_parts
from ._sources import Opened, Source
from ._terms import Vector
from ._variables import sides_of

Pair = tuple[Vec, Vec]


@dataclass
class StateProblem:
    """minimize J(y, u), where R(y, u) = 0 fixes the state y by the control u.

    state, control: the start, as Vecs or arrays. Vecs will hold the answer.
    objective(y, u): J.
    gradient(y, u): the pair of its partial gradients.
    control_jacobian, state_jacobian: dR/du and dR/dy; each a matrix, or a function of y and u.
    residual(y, u): R, laid out as y.
    solver: what solves with dR/dy, exactly or roughly, given as the `state_solver` of `minimize`.
    solve(y, u): the state for u, from the guess y. With `solve_adjoint`, a `ReducedSpace` needs
        neither `residual` nor `state_jacobian`.
    solve_adjoint(y, u, rhs), solve_linearized(y, u, rhs): solves with the transpose of dR/dy, and
        with itself.
    hessian: the blocks (yy, yu, uu) of the Hessian of `weight J + adjoint.R`, with None for zero;
        or, unless J is quadratic and R linear, a function of y, u, weight and adjoint that returns
        them.
    hessian_product(y, u, adjoint, dy, du): in its place, the pair that the Hessian makes of
        (dy, du). Without either, differences serve.
    control_bounds, state_bounds: as the `bounds` of `minimize`. The latter need a `FullSpace`.
    inner_product: of the controls, as in `minimize`.
    """
    state: Vector
    control: Vector
    objective: Callable[..., float]
    gradient: Callable[..., tuple[Vector, Vector]]
    control_jacobian: Any
    state_jacobian: Any = None
    residual: Optional[Callable[..., Vector]] = None
    solver: Any = None
    solve: Optional[Callable[..., Vector]] = None
    solve_adjoint: Optional[Callable[..., Vector]] = None
    solve_linearized: Optional[Callable[..., Vector]] = None
    hessian: Any = None
    hessian_product: Optional[Callable[..., tuple[Vector, Vector]]] = None
    control_bounds: Any = None
    state_bounds: Any = None
    inner_product: Any = None


@dataclass
class Space(Source):
    description: StateProblem

    def _start(self) -> Vector:
        return self.description.control

    def _described(self, exchange: Exchange, prefix: str) -> tuple[Parts, Pair]:
        given = self.description
        if isinstance(given.state, Vec) != isinstance(given.control, Vec):
            raise Error("state and control must both be Vecs, or both arrays")
        y, u = at = exchange.start("state", given.state), exchange.start("control", given.control)
        parts = {"state": y, "control": u, "equation.prefix": f"{prefix}state_",
                 **objective_parts(exchange, given), **equation_parts(exchange, given, at),
                 **hessian_parts(exchange, given, at),
                 **inner_product_parts(exchange, given.inner_product, u)}
        for name, layout in ("state_bounds", y), ("control_bounds", u):
            parts[f"{name}.lower"], parts[f"{name}.upper"] = sides_of(
                exchange, name, getattr(given, name), layout)
        return exchange.keep(parts), at


class ReducedSpace(Space):
    """A `StateProblem` in the control alone, for `minimize` or a `Solver`, which may add bounds,
    sets and constraints on it. Each value costs a state solve."""

    def _open(self, exchange: Exchange, prefix: str) -> Opened:
        parts, (y, u) = self._described(exchange, prefix)
        space = _core.ReducedSpace(parts)

        def finish(result: Result) -> None:
            result.control = result.x
            if result.status == "evaluation_error":
                return
            try:
                space.solve_state(u, y)
                result.state = exchange.shown(y)
            except PointRejected as rejection:
                result.warnings.append(f"the state is not set, since {rejection}")

        return Opened(space.problem(), u, finish=finish)


class FullSpace(Space):
    """A `StateProblem` in state and control together, for `minimize` or a `Solver`. On each rank, x
    holds the state and then the control. R = 0 holds only at the end, and y is the adjoint."""

    def _open(self, exchange: Exchange, prefix: str) -> Opened:
        parts, at = self._described(exchange, prefix)
        space = _core.FullSpace(parts)
        x = space.joined(*at)

        def finish(result: Result) -> None:
            space.split(x, *at)
            result.state, result.control = map(exchange.shown, at)

        return Opened(space.problem(), x, finish=finish)


def put_pair(exchange: Exchange, function: UserFunction, value: Any, targets: Pair) -> None:
    if not isinstance(value, (tuple, list)) or len(value) != 2:
        raise Error(f"{function.name} must be a pair, for the state and for the control")
    for part, entries, target in zip(("state", "control"), value, targets):
        exchange.put(f"{function.name} for the {part}", entries, target)


def objective_parts(exchange: Exchange, given: StateProblem) -> Parts:
    value = exchange.calling("objective", given.objective)
    gradient = exchange.calling("gradient", given.gradient)
    return {"objective.value": lambda at: value.number(*at),
            "objective.gradient": lambda at, out: put_pair(exchange, gradient, gradient(*at), out)}


def equation_parts(exchange: Exchange, given: StateProblem, at: Pair) -> Parts:
    def giving_a_vector(name: str) -> Callable[..., None]:
        function = exchange.calling(name, getattr(given, name))
        return lambda pair, *rest: function.into_last(*pair, *(rest or pair[:1]))

    parts = block_solver_parts(exchange, "equation.solver", "solver", given.solver)
    for name in "residual", "solve", "solve_adjoint", "solve_linearized":
        if getattr(given, name) is not None:
            parts[f"equation.{name}"] = giving_a_vector(name)
    for name, columns in zip(("state_jacobian", "control_jacobian"), at):
        if getattr(given, name) is not None:
            parts.update(jacobian_parts(exchange, f"equation.{name}", name, getattr(given, name),
                                        at, columns))
    return parts


def hessian_parts(exchange: Exchange, given: StateProblem, at: Pair) -> Parts:
    parts: Parts = {}
    if given.hessian_product is not None:
        product = exchange.calling("hessian_product", given.hessian_product)
        parts["hessian_product"] = lambda pair, adjoint, direction, out: put_pair(
            exchange, product, product(*pair, adjoint, *direction), out)
    if given.hessian is None:
        return parts

    def named(blocks: Any) -> dict[str, Any]:
        if not isinstance(blocks, (tuple, list)) or len(blocks) != 3:
            raise Error("hessian must give three blocks: yy, yu and uu, with None for zero")
        return {name: block for name, block in zip(columns, blocks) if block is not None}

    y, u = at
    columns = {"hessian.state": y, "hessian.mixed": u, "hessian.control": u}
    if is_function(given.hessian):
        function = exchange.calling("hessian", given.hessian)
        zero = y.duplicate()
        zero.set(0)
        operators = {name: Operator(exchange, name, block, columns[name])
                     for name, block in named(function(y, u, 1.0, zero)).items()}

        def update(pair: Pair, weight: float, adjoint: Vec) -> None:
            blocks = named(function(*pair, weight, adjoint))
            if blocks.keys() != operators.keys():
                raise Error("the blocks of hessian that are None must be the same at each call")
            for name, block in blocks.items():
                operators[name].take(block)

        parts["hessian.update"] = update
    else:
        operators = {name: Operator.constant(exchange, name, block, columns[name])
                     for name, block in named(given.hessian).items()}
    return {**parts, **{name: operator.matrix for name, operator in operators.items()}}
