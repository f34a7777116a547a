"""Recover x from noisy data b = Ax + e when A is too ill-conditioned to invert."""

from . import operators, problems, rules
from ._direct import filtered, lstsq, tikhonov, tsvd
from ._factorization import Factorization, factorize
from ._iterative import art, cgls
from ._native import __version__, show_config
from ._solution import RegularizationWarning, Solution
from ._solve import solve

__all__ = [
    "Factorization",
    "RegularizationWarning",
    "Solution",
    "__version__",
    "art",
    "cgls",
    "factorize",
    "filtered",
    "lstsq",
    "operators",
    "problems",
    "rules",
    "show_config",
    "solve",
    "tikhonov",
    "tsvd",
]
