"""Linear operators that are applied without forming their matrix."""

from ._adjoint import check_adjoint
from ._base import Operator
from ._beams import FanBeam, ParallelBeam
from ._convolution import Convolution
from ._difference import difference, sobolev
from ._distributed import Distributed
from ._kronecker import Kronecker
from ._mask import Mask
from ._prisms import Gravity, Magnetic
from ._stacking import diagonal, vstack
from ._toeplitz import Circulant, Toeplitz

__all__ = [
    "Circulant",
    "Convolution",
    "Distributed",
    "FanBeam",
    "Gravity",
    "Kronecker",
    "Magnetic",
    "Mask",
    "Operator",
    "ParallelBeam",
    "Toeplitz",
    "check_adjoint",
    "diagonal",
    "difference",
    "sobolev",
    "vstack",
]
