"""Arguments in which each column of b has its own part. Only `_runtime/volumes.py` makes them."""

from typing import Any, NamedTuple

import numpy as np

from ..operators._base import Operator
from . import checks
from .types import Array, DType


class Stack(Operator):
    """A matrix for each column of b, in an array of shape (K, m, n). They may not be finite."""

    _is_stored = True

    def __init__(self, matrices: Array) -> None:
        dtype = checks.working_type("A", matrices.dtype)
        super().__init__(matrices.shape[1:2], matrices.shape[2:], dtype)
        self.matrices = matrices

    def entries_as(self, dtype: DType) -> Array:
        """With strides that the kernels take."""
        given = self.matrices
        is_ready = given.dtype == dtype and given.flags.aligned
        is_ready = is_ready and all(s >= 0 and s % dtype.itemsize == 0 for s in given.strides)
        return given if is_ready else np.ascontiguousarray(given, dtype)


class OwnWeights(NamedTuple):
    """In the place of `weights`."""

    shared: Any
    #: A further factor for each datum: one column, or one for each column of b.
    scales: Array


class OwnBounds(NamedTuple):
    """In the place of `bounds`, with a column for each of b."""

    lower: Array
    upper: Array


def is_stack(A: Any) -> bool:
    """Whether an A that has not been checked yet has axes before those of its matrices."""
    if not isinstance(A, list | tuple):
        return getattr(A, "ndim", 2) > 2
    return (
        len(A) > 0
        and isinstance(A[0], list | tuple | np.ndarray)
        and checks.packed("A", A[0]).ndim > 1
    )
