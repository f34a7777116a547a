"""Test problems with known solutions."""

from ..discretize import Problem
from ._equations import baart, deriv2, foxgood, gravity, heat, laplace, phillips, shaw, ursell, wing
from ._noise import add_noise

__all__ = [
    "Problem",
    "add_noise",
    "baart",
    "deriv2",
    "foxgood",
    "gravity",
    "heat",
    "laplace",
    "phillips",
    "shaw",
    "ursell",
    "wing",
]
