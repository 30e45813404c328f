"""The user's solves with a matrix: that of an inner product, or a block of a PDE problem."""
from typing import Any

from petsc4py import PETSc
from petsc4py.PETSc import Vec

from ._exchange import Exchange, Parts
from ._matrices import Operator, is_function


def inner_product_parts(exchange: Exchange, given: Any, layout: Vec) -> Parts:
    if given is None:
        return {}
    if is_function(given):
        return {"inner_product.riesz_map": exchange.calling("inner_product", given).into_last}
    return {"inner_product.matrix":
            Operator.constant(exchange, "inner_product", given, layout).matrix}


def block_solver_parts(exchange: Exchange, path: str, name: str, given: Any) -> Parts:
    if given is None:
        return {}
    if isinstance(given, (PETSc.KSP, PETSc.PC)):
        return {f"{path}.ksp" if isinstance(given, PETSc.KSP) else f"{path}.pc": given}
    functions = given if isinstance(given, tuple) else (given,)
    return {f"{path}.{field}": exchange.calling(name, function).into_last
            for field, function in zip(("solve", "solve_transposed"), functions)}
