"""Linear operators that are applied without forming their matrix."""

from ._adjoint import check_adjoint
from ._base import Operator
from ._difference import difference, sobolev
from ._toeplitz import Circulant, Toeplitz

__all__ = ["Circulant", "Operator", "Toeplitz", "check_adjoint", "difference", "sobolev"]
