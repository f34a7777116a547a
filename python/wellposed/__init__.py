"""Recover x from noisy data b = Ax + e when A is too ill-conditioned to invert."""

from . import analysis, discretize, operators, plot, problems, rules
from ._problem.weights import whitening
from ._runtime.doubts import RegularizationWarning
from ._runtime.native import __version__, show_config
from ._runtime.solution import Solution
from ._solvers.direct import dsvd, filtered, lsqi, lstsq, mtsvd, tsvd
from ._solvers.krylov import cgls, hybrid, rrgmres
from ._solvers.proximal import l1, richardson_lucy, tv
from ._solvers.solve import solve
from ._solvers.stationary import art, landweber, sirt
from ._solvers.tikhonov import tikhonov
from ._solvers.tomography import fbp
from ._spectral.factorization import Factorization, factorize
from ._spectral.gsvd import GSVD, gsvd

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
    "fbp",
    "filtered",
    "gsvd",
    "hybrid",
    "l1",
    "landweber",
    "lsqi",
    "lstsq",
    "mtsvd",
    "operators",
    "plot",
    "problems",
    "richardson_lucy",
    "rrgmres",
    "rules",
    "show_config",
    "sirt",
    "solve",
    "tikhonov",
    "tsvd",
    "tv",
    "whitening",
]
