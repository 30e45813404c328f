"""The objective, in the library's form."""
from typing import Any, Callable

from petsc4py.PETSc import Vec

from ._core import Error
from ._differences import Differences
from ._exchange import Exchange, Parts, UserFunction, as_number
from ._matrices import Operator, is_function, jacobian_parts
from ._results import Result
from ._terms import LeastSquares, Quadratic
from ._variables import Variables


class Objective:
    def __init__(self, exchange: Exchange, variables: Variables, fun: Any, jac: Any,
                 args: tuple[Any, ...]) -> None:
        if isinstance(fun, (Quadratic, LeastSquares)) and jac is not None:
            raise Error(f"a {type(fun).__name__} has its own derivative: leave jac out")
        self._exchange = exchange
        self._derivative: Any = jac
        if isinstance(fun, Quadratic):
            self.parts = quadratic_parts(exchange, variables.start, fun)
        elif isinstance(fun, LeastSquares):
            self._derivative = variables.derivative("LeastSquares.fun", fun.fun, fun.jac)
            self.parts = least_squares_parts(exchange, variables.start, fun.fun, self._derivative,
                                             args)
        elif jac is True:
            both = both_from(exchange, exchange.calling("fun", fun, args))
            self.parts = {"objective.value_and_gradient": both}
        else:
            self._derivative = variables.derivative("fun", fun, jac)
            self.parts = {
                "objective.value": exchange.calling("fun", fun, args).number,
                "objective.gradient": exchange.calling("jac", self._derivative, args).into_last}

    def gradient(self, x: Vec) -> Any:
        """Calls the user's functions in their usual order, if the objective is made of such."""
        gradient = x.duplicate()
        if "objective.value_and_gradient" in self.parts:
            self.parts["objective.value_and_gradient"](x, gradient)
        elif "objective.value" in self.parts:
            self._exchange.together(lambda: self.parts["objective.value"](x))
            self._exchange.together(lambda: self.parts["objective.gradient"](x, gradient))
        return self._exchange.shown(gradient)

    def doubt_differences(self, result: Result, tolerance: float) -> None:
        """The KKT test takes them for exact."""
        if not result.success or not isinstance(self._derivative, Differences):
            return
        if (error := self._derivative.relative_error(result.x)) > tolerance:
            result.status, result.exit_status = "stalled", 1
            result.message = (f"rounding spoils the objective's differences by {error:.0e} of its "
                              "variation: give its derivative, or leave its constant out")


def both_from(exchange: Exchange, function: UserFunction) -> Callable[[Vec, Vec], float]:
    def evaluate(x: Vec, gradient: Vec) -> float:
        pair = function(x)
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise Error("with jac=True, fun must return the value and the gradient")
        exchange.put("the gradient that fun returns", pair[1], gradient)
        return as_number("the value that fun returns", pair[0])

    return evaluate


def quadratic_parts(exchange: Exchange, x: Vec, f: Quadratic) -> Parts:
    parts = {"objective.quadratic.linear": exchange.data("Quadratic.b", f.b, x),
             "objective.quadratic.constant": as_number("Quadratic.constant", f.constant)}
    if f.A is not None:
        operator = Operator.constant(exchange, "Quadratic.A", f.A, x)
        parts["objective.quadratic.matrix"] = operator.matrix
        if operator.preconditioner is not None:
            parts.update(operator.parts("hessian"))
    return parts


def least_squares_parts(exchange: Exchange, x: Vec, fun: Any, jac: Any,
                        args: tuple[Any, ...]) -> Parts:
    residual = exchange.calling("LeastSquares.fun", fun, args)
    if is_function(jac):
        residual(x)  # the Jacobian may rely on what this leaves behind
    return {"objective.least_squares.residual": residual.into_last,
            **jacobian_parts(exchange, "objective.least_squares.jacobian", "LeastSquares.jac", jac,
                             (x,), x, args)}
