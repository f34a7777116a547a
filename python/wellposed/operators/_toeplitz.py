"""Matrices with constant diagonals."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array, DType, common_type
from .._runtime.native import core
from ._base import Operator


class Toeplitz(Operator):
    """A[i, j] = c[i − j] for i ≥ j, and r[j − i] otherwise, as in `scipy.linalg.toeplitz`.

    A product costs O(n log n), or less for a narrow band. The operator keeps copies of c and r.

    Parameters
    ----------
    c : the first column.
    r : the first row, whose first entry is ignored. The default is the conjugate of c.

    Examples
    --------
    >>> wp.operators.Toeplitz([1, 2], [1, 3, 4]).toarray()
    array([[1., 3., 4.],
           [2., 1., 3.]])
    """

    def __init__(self, c: ArrayLike, r: ArrayLike | None = None) -> None:
        column = checks.vector("c", c)
        row = column.conj() if r is None else checks.vector("r", r)
        dtype = common_type(column.dtype, row.dtype)
        super().__init__(column.shape, row.shape, dtype)
        self._column, self._row = column.astype(dtype), row.astype(dtype)
        self._row[0] = self._column[0]

    def _build(self, dtype: DType) -> core.Operator:
        return core.toeplitz(*(v.astype(dtype, copy=False) for v in (self._column, self._row)))

    def _dense(self) -> Array:
        return np.asarray(scipy.linalg.toeplitz(self._column, self._row))


class Circulant(Toeplitz):
    """A[i, j] = c[(i − j) mod n], as in `scipy.linalg.circulant`: periodic convolution with c.

    Examples
    --------
    >>> wp.operators.Circulant([1, 2, 3]) @ [0, 1, 0]
    array([3., 1., 2.])
    """

    def __init__(self, c: ArrayLike) -> None:
        column = checks.vector("c", c)
        super().__init__(column, np.roll(column[::-1], 1))

    def _build(self, dtype: DType) -> core.Operator:
        return core.circulant(self._column.astype(dtype, copy=False))

    def _times(self, factor: complex) -> Operator:
        return Circulant(factor * self._column)
