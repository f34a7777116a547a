"""A complex operator on a real x."""

import numpy as np

from .._problem.types import COMPLEX, DOUBLE, Array, DType
from .._runtime.native import core
from ._base import Operator
from ._wrappers import Dense


class RealParts(Operator):
    """[Re A; Im A]"""

    def __init__(self, inner: Operator) -> None:
        super().__init__((2 * inner.shape[0],), inner._input, DOUBLE)
        self._inner = inner

    def _build(self, dtype: DType) -> core.Operator:
        if dtype.kind == "c":
            raise TypeError("with real=True or with constraints, x and its prior must be real")
        return core.real_parts(self._inner._kernel(COMPLEX))

    def _dense(self) -> Array:
        return real_parts(self._inner._entries())


def real_parts(values: Array) -> Array:
    """The real parts above the imaginary ones."""
    return np.concatenate([values.real, values.imag], dtype=DOUBLE)


def real_operator(A: Operator) -> Operator:
    if not isinstance(A, Dense):
        return RealParts(A)
    return Dense(real_parts(A._entries()))
