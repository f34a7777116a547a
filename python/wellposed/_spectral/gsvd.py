"""The generalized singular value decomposition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._problem.types import DOUBLE, Array, MatrixLike
from .._runtime.memory import require_memory
from .._runtime.native import core
from ..operators._wrappers import as_operator, as_penalty, require_matrices


@dataclass(frozen=True, eq=False)
class GSVD:
    """A = U C Xᴴ and L = V S Xᴴ, for A of shape (m, n) and L of shape (p, n).

    With r the numerical rank of A and L stacked, which is n unless their null spaces overlap:

    Attributes
    ----------
    U, V : orthonormal columns, of shapes (m, min(m, r)) and (p, min(p, r)).
    X : shape (n, r), of full column rank but not orthogonal.
    c, s : length r, with c descending, s ascending and c² + s² = 1. The generalized singular values
        are c / s, so the null space of L comes first.
    C, S : c on the diagonal from the top left corner, and s on that from the bottom right one.
    """

    U: Array
    V: Array
    X: Array
    c: Array
    s: Array

    @property
    def C(self) -> Array:
        return np.diag(self.c)[: self.U.shape[1]]

    @property
    def S(self) -> Array:
        return np.diag(self.s)[self.s.size - self.V.shape[1] :]


def gsvd(A: MatrixLike, L: MatrixLike) -> GSVD:
    """The generalized SVD of two matrices of any shapes with the same number of columns.

    Each matrix is reproduced to rounding error relative to its own norm, whatever their ranks and
    scales. See `GSVD` for the convention.

    See Paige and Saunders, SIAM J. Numer. Anal. 18 (1981).

    Examples
    --------
    >>> g = wp.gsvd([[3.0]], [[4.0]])
    >>> g.c / g.s
    array([0.75])
    """
    top = as_operator("A", A)
    bottom = as_penalty(L, top.shape[1])
    require_matrices(A=top, L=bottom)
    dtype = top._type_with(bottom._type_with(DOUBLE))
    rows, n = top.shape[0] + bottom.shape[0], top.shape[1]
    require_memory((6 * rows + 8 * min(rows, n)) * n * dtype.itemsize, "the generalized SVD")
    return GSVD(*core.gsvd(*(part._entries().astype(dtype, copy=False) for part in (top, bottom))))
