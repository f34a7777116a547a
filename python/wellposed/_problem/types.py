"""Type aliases, and the three scalar types that the kernels work in."""

from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]
Shape: TypeAlias = tuple[int, ...]

#: One number for every column of a batch, or one for each.
PerColumn: TypeAlias = float | Array
#: For each quantity, its value after each step of an iteration.
History: TypeAlias = dict[str, Array]
#: What a kernel returns: x in flat columns, a record for each with the fields of C++'s Report, and
#: any history.
Outcome: TypeAlias = tuple[Array, Array, History | None]

#: The lower and the upper bound on x.
Bounds: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]

SINGLE: DType = np.dtype(np.float32)
DOUBLE: DType = np.dtype(np.float64)
COMPLEX: DType = np.dtype(np.complex128)


class Shaped(Protocol):
    """A sparse matrix, an operator or a factorization."""

    @property
    def shape(self) -> Shape: ...


#: Anything that may stand for A.
MatrixLike: TypeAlias = ArrayLike | Shaped


def common_type(a: DType, b: DType) -> DType:
    """The narrowest of the three scalar types that holds both."""
    return a if a.itemsize >= b.itemsize else b


Value = TypeVar("Value")


def select_columns(value: Value, columns: Array | slice) -> Value | Array:
    """Some entries of an array with one for each column. Anything else holds for all columns."""
    return value[columns] if isinstance(value, np.ndarray) else value


def real_type(dtype: DType) -> DType:
    return SINGLE if dtype == SINGLE else DOUBLE
