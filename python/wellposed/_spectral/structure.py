"""Hands the extension an A and an L in which it may find a structure."""

from typing import NamedTuple

from .._problem.types import DOUBLE, DType
from .._runtime.native import core
from ..operators import Circulant, Convolution, Kronecker, Operator
from .factorization import precision_of


class Structured(NamedTuple):
    """The extension reads the fields by name."""

    A: core.Operator
    L: core.Operator | None
    precision: float


def as_structured(A: object, L: object, least: DType = DOUBLE) -> Structured | None:
    """None if A is of a kind that has no structure. L need not be checked yet."""
    if not isinstance(A, Circulant | Convolution | Kronecker) or A._needs_real_x:
        return None
    dtype = A._type_with(least)
    if L is None:
        return Structured(A._kernel(dtype), None, precision_of(A))
    if not isinstance(L, Operator) or L.shape[1] != A.shape[1]:
        return None
    dtype = L._type_with(dtype)
    return Structured(A._kernel(dtype), L._kernel(dtype), precision_of(A))
