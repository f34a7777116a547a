"""Recover x from noisy data b = Ax + e when A is too ill-conditioned to invert."""

from . import analysis, discretize, operators, plot, problems, rules
from ._direct import dsvd, filtered, lsqi, lstsq, tsvd
from ._factorization import Factorization, factorize
from ._gsvd import GSVD, gsvd
from ._krylov import cgls, hybrid
from ._mtsvd import mtsvd
from ._native import __version__, show_config
from ._solution import RegularizationWarning, Solution
from ._solve import solve
from ._stationary import art, landweber, sirt
from ._tikhonov import tikhonov
from ._weights import whitening

__all__ = [
    "GSVD",
    "Factorization",
    "RegularizationWarning",
    "Solution",
    "__version__",
    "analysis",
    "art",
    "cgls",
    "discretize",
    "dsvd",
    "factorize",
    "filtered",
    "gsvd",
    "hybrid",
    "landweber",
    "lsqi",
    "lstsq",
    "mtsvd",
    "operators",
    "plot",
    "problems",
    "rules",
    "show_config",
    "sirt",
    "solve",
    "tikhonov",
    "tsvd",
    "whitening",
]
