"""Operators one below another, and diagonal matrices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import SINGLE, Array, DType, MatrixLike
from .._runtime.native import core
from ._base import Operator, Surveys, joint_layout
from ._wrappers import as_operator


class VStack(Operator):
    def __init__(self, parts: Sequence[Operator]) -> None:
        if len({part.shape[1] for part in parts}) > 1:
            shapes = ", ".join(str(part.shape) for part in parts)
            raise ValueError(
                f"the parts of a vstack need equally many columns, got shapes {shapes}"
            )
        is_exact = all(part._entry_type is None for part in parts)
        dtype = reduce(lambda so_far, part: part._type_with(so_far), parts, SINGLE)
        input = reduce(joint_layout, (part._input for part in parts))
        super().__init__(
            (sum(part.shape[0] for part in parts),), input, None if is_exact else dtype
        )
        self.parts = tuple(parts)
        self._has_rows = all(part._has_rows for part in parts)
        self._is_stored = all(part._is_stored for part in parts)
        self._needs_real_x = any(part._needs_real_x for part in parts)
        self._inherit(*parts)

    def _build(self, dtype: DType) -> core.Operator:
        kernels = (part._kernel(dtype) for part in self.parts)
        return reduce(lambda top, bottom: core.stack(top, bottom, 1.0), kernels)

    def _times(self, factor: complex) -> Operator:
        return VStack([part._times(factor) for part in self.parts])

    def _surveys(self, weights: Array) -> Surveys:
        shares = np.split(
            weights, np.cumsum([part.shape[0] for part in self.parts[:-1]], dtype=int)
        )
        return [s for part, own in zip(self.parts, shares, strict=True) for s in part._surveys(own)]


def vstack(parts: Sequence[MatrixLike]) -> Operator:
    """The rows of each part, below those of the one before, as in `numpy.vstack`.

    As A, it joins several data sets for one x. b may then be a list with the data of each part, and
    so may `weights` and `noise_std`. Where a rule chooses the parameter and no `noise_std` is
    given, each part's level is estimated, and its data are weighted accordingly.
    `Solution.noise_std` then has those levels. As L, it adds up the squares of several penalties.

    Examples
    --------
    >>> A = wp.operators.vstack([np.eye(2), [[1, 1]]])
    >>> wp.tikhonov(A, [[1, 2], [3]], 0).x
    array([1., 2.])
    """
    if not isinstance(parts, list | tuple) or not parts:
        raise TypeError("vstack takes a list of matrices or operators, with at least one")
    return VStack([as_operator(f"part {number}", part) for number, part in enumerate(parts)])


class Diagonal(Operator):
    _has_rows = True

    def __init__(self, entries: Array) -> None:
        super().__init__(entries.shape, entries.shape, entries.dtype)
        self._values = self._entries_on_diagonal = entries.flatten()

    def _build(self, dtype: DType) -> core.Operator:
        return core.diagonal(self._values.astype(dtype, copy=False))


def diagonal(v: ArrayLike) -> Operator:
    """Multiplies an array of v's shape by v, entry by entry. It keeps a copy of v.

    Examples
    --------
    >>> wp.operators.diagonal([1, 2, 3]) @ [1, 1, 2]
    array([1., 2., 6.])
    """
    return Diagonal(np.atleast_1d(checks.array("v", v)))
