"""The Kronecker product."""

from __future__ import annotations

import copy

from .._problem.types import DType, MatrixLike
from .._runtime.native import core
from ._base import Operator, joint_type
from ._wrappers import Dense, Sparse, as_operator


class Kronecker(Operator):
    """A ⊗ B, as in `numpy.kron`. It maps an image X to A X Bᵀ, and is never formed.

    The factors are matrices, which are copied, or operators.

    Examples
    --------
    >>> wp.operators.Kronecker([[1, 1]], [[1, -1]]) @ np.array([[5.0, 1.0], [7.0, 2.0]])
    array([[9.]])
    """

    def __init__(self, A: MatrixLike, B: MatrixLike) -> None:
        first, second = (
            copy.deepcopy(factor) if isinstance(factor, Dense | Sparse) else factor
            for factor in (as_operator("A", A), as_operator("B", B))
        )
        output, input = first._output + second._output, first._input + second._input
        super().__init__(output, input, joint_type(first, second))
        self._factors = first, second
        self._needs_real_x = first._needs_real_x or second._needs_real_x

    def _build(self, dtype: DType) -> core.Operator:
        return core.kronecker(*(factor._kernel(dtype) for factor in self._factors))

    def _times(self, factor: complex) -> Operator:
        return Kronecker(self._factors[0]._times(factor), self._factors[1])
