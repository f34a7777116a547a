"""The filter factors of a method."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.problem import as_problem
from .._problem.types import Array, MatrixLike
from .._runtime.solution import Solution
from .._solvers.krylov import cgls
from .._solvers.stationary import landweber
from .._spectral.factorization import Factorization, factorize
from ._common import Data

_PARAMETERS = {"tikhonov": "lam", "dsvd": "lam", "tsvd": "k", "landweber": "k", "cgls": "k"}
_SAME_FILTER = {"hybrid": "tikhonov", "lsqi": "tikhonov", "lstsq": "tsvd"}


def as_filter(lam: Any, k: Any, method: Any) -> tuple[str, float]:
    """The method and its parameter, which a Solution in the place of lam supplies."""
    if isinstance(lam, Solution):
        method = _SAME_FILTER.get(lam.method, lam.method)
        lam, k = (lam.lam, None) if _PARAMETERS.get(method) == "lam" else (None, lam.k)
    if method is None:
        method = "tikhonov" if k is None else "tsvd"
    name = _PARAMETERS[checks.one_of("method", method, _PARAMETERS)]
    value, other = (lam, k) if name == "lam" else (k, lam)
    if value is None or other is not None:
        raise ValueError(f"the {method} filter needs {name}, and no other parameter")
    return method, checks.number(name, value) if name == "lam" else checks.integer(name, value)


def factors_of(
    F: Factorization, method: str, value: float, beta: Array | None = None, **options: Any
) -> Array:
    s = F._singular_values()
    if method == "tsvd" or s.size == 0:
        return 1.0 * (np.arange(s.size) < value)
    if method in ("tikhonov", "dsvd"):
        return np.asarray(
            (s / np.hypot(s, value)) ** 2 if method == "tikhonov" else s / (s + value)
        )

    # An iteration does to each singular direction what it does to that entry of a diagonal problem.
    if beta is None and (method == "cgls" or options.get("relax") == "line"):
        raise ValueError("the filter factors of this method depend on the data; give b")
    data = (
        np.ones(s.size)
        if beta is None or not beta.any()
        else np.maximum(abs(beta) / abs(beta).max(), 1e-100)
    )
    diagonal = scipy.sparse.diags(s)
    if method == "cgls":
        return np.asarray(cgls(diagonal, data, value, reorthogonalize=True).x * s / data)
    return np.asarray(landweber(diagonal, data, value, **options).x * s / data)


def filter_factors(
    A: MatrixLike,
    lam: float | Solution | None = None,
    *,
    k: int | None = None,
    method: str | None = None,
    b: ArrayLike | None = None,
    relax: float | str | None = None,
    shaping: tuple[ArrayLike, ArrayLike] | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The fᵢ in x = Σ fᵢ (uᵢᴴb / σᵢ) vᵢ, for the singular values up to the rank.

    Parameters
    ----------
    lam, k : the parameter. A `Solution` in the place of lam gives both the method and its
        parameter.
    method : "tikhonov" (the default with lam), "tsvd" (with k), "dsvd", "landweber" or "cgls".
    b : the data, on which the factors of CGLS depend. They are those of exact arithmetic.
    relax, shaping : as for `landweber`.
    """
    method, value = as_filter(lam, k, method)
    if method != "landweber" and (relax is not None or shaping is not None):
        raise ValueError("relax and shaping belong to method='landweber'")
    data = None if b is None else Data(as_problem(A, b, L=L, weights=weights))
    F, beta = (data.F, data.coefficients()) if data else (factorize(A, L, weights=weights), None)
    return factors_of(F, method, value, beta, relax=relax, shaping=shaping)
