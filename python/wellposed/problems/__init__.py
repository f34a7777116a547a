"""Test problems with known solutions."""

from ..discretize import Problem
from ._equations import baart, deriv2, foxgood, gravity, heat, laplace, phillips, shaw, ursell, wing
from ._images import blur, psf, tomography
from ._noise import add_noise
from ._volcano import volcano

__all__ = [
    "Problem",
    "add_noise",
    "baart",
    "blur",
    "deriv2",
    "foxgood",
    "gravity",
    "heat",
    "laplace",
    "phillips",
    "psf",
    "shaw",
    "tomography",
    "ursell",
    "volcano",
    "wing",
]
