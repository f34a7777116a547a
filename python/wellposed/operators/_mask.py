"""Data with gaps."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array, DType
from .._runtime.native import core
from ._base import Operator, Surveys
from ._difference import difference


class Selection(Operator):
    """Some of the rows of another operator."""

    def __init__(self, keep: Array, inner: Operator) -> None:
        if keep.size != inner.shape[0]:
            raise ValueError(f"cannot apply a mask of shape {keep.shape} to {inner.shape[0]} rows")
        super().__init__((int(np.count_nonzero(keep)),), inner._input, inner._entry_type)
        self._keep, self._inner, self._has_rows = keep, inner, inner._has_rows
        self._needs_real_x, self._inactive = inner._needs_real_x, inner._inactive
        self._is_stored, self._is_survey = inner._is_stored, inner._is_survey

    def _build(self, dtype: DType) -> core.Operator:
        return core.select_rows(self._inner._kernel(dtype), np.flatnonzero(self._keep))

    def _times(self, factor: complex) -> Operator:
        return Selection(self._keep, self._inner._times(factor))

    def _surveys(self, weights: Array) -> Surveys:
        spread = np.zeros(self._keep.size)
        spread[self._keep.ravel()] = weights
        return self._inner._surveys(spread)

    def kept_part(self, b: ArrayLike) -> ArrayLike:
        """b without its gaps, if it still has them."""
        if np.shape(b)[: self._keep.ndim] == self._keep.shape:
            return np.asanyarray(b)[self._keep]
        return b

    @overload
    def __matmul__(self, other: Operator) -> Operator: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Array: ...
    def __matmul__(self, other: Operator | ArrayLike) -> Operator | Array:
        if (right := Operator._adopt(other)) is None:
            return super().__matmul__(other)
        return Selection(self._keep, right if isinstance(self, Mask) else self._inner @ right)


class Mask(Selection):
    """Maps an array x to the vector x[keep].

    When A is `Mask(keep) @ B`, a solver takes either the kept data or the whole array as b, and
    ignores whatever stands in the gaps.

    Parameters
    ----------
    keep : a boolean array, true where there is a datum.

    Examples
    --------
    >>> wp.operators.Mask([True, False, True]) @ [4, 5, 6]
    array([4., 6.])
    """

    def __init__(self, keep: ArrayLike) -> None:
        given = checks.array("keep", keep, real=True)
        if given.ndim == 0 or not np.isin(given, (0, 1)).all():
            raise ValueError("keep must be an array of True and False, in the shape of the data")
        if not given.any():
            raise ValueError("keep must be True somewhere")
        super().__init__(given == 1, difference(given.shape, 0))
