"""Matrices with entries, and their way into a Mat of Talweg's own."""
from typing import Any, NamedTuple, Optional, Sequence

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from petsc4py.PETSc import Mat, Vec

from . import _core
from ._core import Error
from ._exchange import Exchange, as_array, existing
from ._terms import Array, Matrix

Indices = NDArray[Any]


class Rows(NamedTuple):
    """This rank's rows of a matrix, compressed. Columns are global, and may repeat."""
    starts: Indices
    columns: Indices
    values: Array
    width: int

    @property
    def height(self) -> int:
        return self.starts.size - 1

    def places(self) -> Indices:
        """One number for each entry, in the order of rows and then of columns."""
        rows = np.repeat(np.arange(self.height, dtype=np.int64), np.diff(self.starts))
        return np.asarray(rows * self.width + self.columns)


def is_operator(matrix: Matrix) -> bool:
    """Whether it can only be applied."""
    if not isinstance(matrix, Mat):
        return hasattr(matrix, "matvec")
    if existing("a matrix", matrix).getType() != Mat.Type.NEST:
        return not any(kind in matrix.getType() for kind in ("aij", "dense"))
    blocks = (matrix.getNestSubMatrix(i, j) for i, j in np.ndindex(*matrix.getNestSize()))
    return any(is_operator(block) for block in blocks if block)


def is_aij(matrix: Mat) -> bool:
    return matrix.getType() in (Mat.Type.SEQAIJ, Mat.Type.MPIAIJ)


def rows_of(exchange: Exchange, name: str, matrix: Matrix, width: int) -> Rows:
    """A flat array is a row, or a column if that is the expected width. Collective."""
    if isinstance(matrix, Rows):
        return matrix
    if isinstance(matrix, Mat):
        if not matrix.isAssembled():
            raise Error(f"{name} is not assembled")
        aij = matrix if is_aij(matrix) else matrix.convert(Mat.Type.AIJ, Mat())
        starts, columns, values = aij.getValuesCSR()
        return Rows(starts, columns, values, aij.getSize()[1])
    return exchange.together(lambda: rows_of_array(name, matrix, width))


def rows_of_array(name: str, matrix: Matrix, width: int) -> Rows:
    if hasattr(matrix, "tocsr"):
        sparse = matrix.tocsr()
        return Rows(sparse.indptr, sparse.indices, as_array(name, sparse.data), sparse.shape[1])
    dense = as_array(name, matrix)
    if dense.ndim < 2:
        dense = dense.reshape((-1, 1) if width == 1 else (1, -1))
    if dense.ndim != 2:
        raise Error(f"{name} has the shape {dense.shape}, but must be a matrix")
    rows, columns = np.nonzero(dense)
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return Rows(starts, columns, dense[rows, columns], dense.shape[1])


class OwnMatrix:
    """An AIJ matrix whose pattern grows to hold all that it is filled with. So a zero that comes
    and goes does not cost a new analysis each time."""

    def __init__(self, exchange: Exchange, name: str, matrix: Mat) -> None:
        """Takes over an AIJ matrix."""
        self.matrix = matrix
        self._exchange = exchange
        self._name = name
        (self._height, _), (_, self._width) = matrix.getSizes()
        self._places: Optional[Indices] = None
        self._latest: list[Rows] = []

    @classmethod
    def sized(cls, exchange: Exchange, name: str, height: int, columns: tuple[int, int],
              block_size: Optional[int] = None) -> "OwnMatrix":
        """With so many rows on this rank, and the local and global number of columns."""
        matrix = Mat().create(exchange.comm)
        matrix.setSizes(((height, None), columns), block_size)
        matrix.setType(Mat.Type.AIJ)
        matrix.setPreallocationNNZ(0)
        return cls(exchange, name, matrix)

    @classmethod
    def square(cls, exchange: Exchange, name: str, layout: Vec, like: Matrix) -> "OwnMatrix":
        """It keeps what multigrid can learn from a Mat that it stands for."""
        carries = isinstance(like, Mat) and is_aij(like) and like.getSizes()[0] == layout.getSizes()
        own = cls.sized(exchange, name, layout.getLocalSize(), layout.getSizes(),
                        like.getBlockSize() if carries else None)
        if carries and like.getNearNullSpace():
            own.matrix.setNearNullSpace(like.getNearNullSpace())
        return own

    def fill(self, terms: Sequence[tuple[float, Matrix]]) -> None:
        """Makes it a weighted sum of matrices with entries. Collective."""
        if self._places is not None and all(self._is_like(matrix) for _, matrix in terms):
            fits = _core.sum_within_pattern(self.matrix, list(terms))
            if not self._exchange.on_any_rank(not fits):
                return
        self._fill_by_rows([(weight, rows_of(self._exchange, self._name, matrix, self._width))
                            for weight, matrix in terms])

    def _is_like(self, matrix: Matrix) -> bool:
        return (isinstance(matrix, Mat) and is_aij(matrix) and matrix.isAssembled()
                and not self._exchange.on_any_rank(matrix.getSizes() != self.matrix.getSizes()))

    def _fill_by_rows(self, terms: Sequence[tuple[float, Rows]]) -> None:
        patterns = [rows for _, rows in terms]
        places = self._exchange.together(lambda: self._places_for(patterns))
        if self._exchange.on_any_rank(self._places is None or places.size > self._places.size):
            self._allocate(places)
        # The user may change their arrays in place.
        self._latest = [rows._replace(starts=rows.starts.copy(), columns=rows.columns.copy(),
                                      values=np.empty(0)) for rows in patterns]
        self.matrix.zeroEntries()
        for weight, rows in terms:
            self.matrix.setValuesCSR(rows.starts.astype(PETSc.IntType, copy=False),
                                     rows.columns.astype(PETSc.IntType, copy=False),
                                     weight * rows.values, PETSc.InsertMode.ADD)
        self.matrix.assemble()

    def _places_for(self, patterns: list[Rows]) -> Indices:
        for rows in patterns:
            if (rows.height, rows.width) != (self._height, self._width):
                raise Error(f"{self._name} has the shape {(rows.height, rows.width)}, but must "
                            f"have {(self._height, self._width)}")
        known = np.empty(0, np.int64) if self._places is None else self._places
        new = [rows.places() for rows in patterns if not any(
            np.array_equal(rows.starts, seen.starts) and np.array_equal(rows.columns, seen.columns)
            for seen in self._latest)]
        return np.unique(np.concatenate([known, *new])) if new else known

    def _allocate(self, places: Indices) -> None:
        rows, columns = np.divmod(places, max(self._width, 1))
        starts = np.searchsorted(rows, np.arange(self._height + 1))
        self.matrix.setPreallocationCSR((starts.astype(PETSc.IntType),
                                         columns.astype(PETSc.IntType), np.zeros(places.size)))
        self._places = places
