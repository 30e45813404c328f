"""The objective, in the library's form."""
from typing import Any, Callable

from petsc4py.PETSc import Vec

from ._core import Error
from ._exchange import Exchange, Parts, UserFunction, as_number
from ._matrices import Operator, jacobian_parts
from ._terms import LeastSquares, Quadratic
from ._variables import Variables


def objective_parts(exchange: Exchange, variables: Variables, fun: Any, jac: Any,
                    args: tuple[Any, ...], look_ahead: bool) -> Parts:
    """With `look_ahead`, the functions are called at the start: a Hessian that follows may rely on
    what they leave behind."""
    if isinstance(fun, (Quadratic, LeastSquares)) and jac is not None:
        raise Error(f"a {type(fun).__name__} has its own derivative: leave jac out")
    if isinstance(fun, Quadratic):
        return quadratic_parts(exchange, variables.start, fun)
    if isinstance(fun, LeastSquares):
        return least_squares_parts(exchange, variables, fun, args)

    functions = [exchange.calling("fun", fun, args)]
    if jac is not True:
        functions.append(exchange.calling("jac", variables.derivative("fun", fun, jac), args))
    if look_ahead:
        for function in functions:
            function.look_ahead(variables.start)
    if jac is True:
        return {"objective.value_and_gradient": both_from(exchange, functions[0])}
    return {"objective.value": functions[0].number, "objective.gradient": functions[1].into_last}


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


def least_squares_parts(exchange: Exchange, variables: Variables, f: LeastSquares,
                        args: tuple[Any, ...]) -> Parts:
    residual = exchange.calling("LeastSquares.fun", f.fun, args)
    residual.look_ahead(variables.start)
    jac = variables.derivative("LeastSquares.fun", f.fun, f.jac)
    return {"objective.least_squares.residual": residual.into_last,
            **jacobian_parts(exchange, "objective.least_squares.jacobian", "LeastSquares.jac", jac,
                             (variables.start,), variables.start, args)}
