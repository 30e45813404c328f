"""Convex sets, to be listed among the `constraints` of `talweg.minimize`. Several intersect.

Their vectors and matrices are Vecs and Mats, or arrays. Their values may change between the solves
of a `Solver`. A center of None is the origin. docs/constrained.md says what each set costs.
"""
from dataclasses import dataclass
from typing import Any, Callable, Optional

import numpy as np
from petsc4py.PETSc import Mat, Vec

from . import _core
from ._constraints import Stack
from ._entries import is_operator
from ._exchange import Exchange, as_number
from ._matrices import Operator
from ._terms import Bounds, Matrix, Vector
from ._variables import Variables, sides_of

__all__ = ["ConvexSet", "affine", "ball", "box", "ellipsoid", "half_space", "hyperplane", "l1_ball",
           "own", "polyhedron", "simplex"]


@dataclass(frozen=True)
class ConvexSet:
    """What the functions of this module return."""
    _make: Callable[[Exchange, Vec], _core.ConvexSet]


def own(project: Optional[Callable[[Any], Vector]] = None,
        minimize_linear: Optional[Callable[[Any], Vector]] = None) -> ConvexSet:
    """A closed convex set of your own, known by one of two functions, or both.

    `project(x)` returns the point of the set that is nearest to x, and `minimize_linear(g)` one
    at which g.v is least.
    """
    def make(exchange: Exchange, _: Vec) -> _core.ConvexSet:
        parts: dict[str, Callable[..., None]] = {}
        if project is not None:
            nearest = exchange.calling("project", project)
            parts["project"] = lambda x: nearest.into_last(x, x)
        if minimize_linear is not None:
            parts["minimize_linear"] = exchange.calling("minimize_linear",
                                                        minimize_linear).into_last
        return _core.ConvexSet(exchange.keep(parts))

    return ConvexSet(make)


def box(lower: Optional[Vector], upper: Optional[Vector]) -> ConvexSet:
    """lower <= x <= upper, with sides as in `Bounds`."""
    return ConvexSet(lambda exchange, x: _core.box(
        *sides_of(exchange, "the box", Bounds(lower, upper), x)))


def ball(radius: float, center: Optional[Vector] = None) -> ConvexSet:
    """|x - center| <= radius, in the Euclidean norm."""
    return ConvexSet(lambda exchange, x: _core.ball(as_number("radius", radius),
                                                    exchange.data("center", center, x)))


def l1_ball(radius: float, center: Optional[Vector] = None) -> ConvexSet:
    """sum |x_i - center_i| <= radius."""
    return ConvexSet(lambda exchange, x: _core.l1_ball(as_number("radius", radius),
                                                       exchange.data("center", center, x)))


def simplex(total: float = 1.0) -> ConvexSet:
    """x >= 0 and sum x_i = total."""
    return ConvexSet(lambda exchange, x: _core.simplex(total))


def half_space(normal: Vector, offset: float) -> ConvexSet:
    """normal.x <= offset."""
    return ConvexSet(
        lambda exchange, x: _core.half_space(exchange.data("normal", normal, x), offset))


def hyperplane(normal: Vector, offset: float) -> ConvexSet:
    """normal.x = offset."""
    return ConvexSet(
        lambda exchange, x: _core.hyperplane(exchange.data("normal", normal, x), offset))


def affine(A: Matrix, b: Vector) -> ConvexSet:
    """Ax = b. Rows may be redundant."""
    def make(exchange: Exchange, x: Vec) -> _core.ConvexSet:
        matrix = Operator.constant(exchange, "the affine set's A", A, x).matrix
        return _core.affine(matrix, exchange.data("the affine set's b", b, matrix.createVecLeft()))

    return ConvexSet(make)


def ellipsoid(shape: Any, center: Optional[Vector] = None) -> ConvexSet:
    """For a vector of semi-axes, sum ((x_i - center_i) / shape_i)^2 <= 1. For a matrix, which is
    symmetric and positive definite, (x - center).shape(x - center) <= 1."""
    def make(exchange: Exchange, x: Vec) -> _core.ConvexSet:
        middle = exchange.data("center", center, x)
        if isinstance(shape, Mat) or is_operator(shape) or np.ndim(shape) == 2:
            matrix = Operator.constant(exchange, "the ellipsoid's matrix", shape, x).matrix
            return _core.ellipsoid_by_matrix(matrix, middle)
        return _core.ellipsoid_by_axes(exchange.data("the semi-axes", shape, x), middle)

    return ConvexSet(make)


def polyhedron(constraints: Any, bounds: Any = None) -> ConvexSet:
    """The points that satisfy one or more `LinearConstraint`s, and bounds. A projection solves a
    QP, and a linear minimization an LP."""
    def make(exchange: Exchange, x: Vec) -> _core.ConvexSet:
        given = list(constraints) if isinstance(constraints, (list, tuple)) else [constraints]
        if not all(hasattr(rows, "A") for rows in given):
            raise _core.Error("a polyhedron takes LinearConstraints only")
        lower, upper = sides_of(exchange, "the polyhedron's bounds", bounds, x)
        parts = Stack(exchange, Variables(exchange, x), given).parts()
        return _core.polyhedron(
            exchange.keep({**parts, "bounds.lower": lower, "bounds.upper": upper}))

    return ConvexSet(make)
