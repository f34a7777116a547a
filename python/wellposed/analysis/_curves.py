"""The curves from which one judges a problem and chooses its parameter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.types import COMPLEX, DOUBLE, Array, MatrixLike
from .._runtime.kernels import direct_inputs
from .._runtime.native import core
from .._spectral.factorization import factorize
from ..rules import Rule, _as_rule
from ._common import Data, filter_named


@dataclass(frozen=True, eq=False)
class Picard:
    """The result of `picard`. Each array runs over the singular values, up to the rank.

    Attributes
    ----------
    s, coefficients, ratios : σᵢ, |βᵢ| = |uᵢᴴb|, and |βᵢ|/σᵢ.
    smoothed : the moving geometric mean of the ratios.
    noise_index : how many coefficients come before they level off at the noise.
    noise_std : that level, as given or as estimated.
    """

    s: Array
    coefficients: Array
    ratios: Array
    smoothed: Array
    noise_index: int
    noise_std: float


def picard(
    A: MatrixLike,
    b: ArrayLike,
    *,
    q: int = 2,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: float | None = None,
) -> Picard:
    """The data of the Picard plot. A stable solution needs |uᵢᴴb| to fall faster than σᵢ.

    The mean is over 2q + 1 terms, or as many of them as there are near the ends.

    See Hansen, BIT 30 (1990).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> print(4 < wp.analysis.picard(problem.A, b).noise_index < 10)
    True
    """
    data = Data(as_problem(A, b, L=L, weights=weights, prior=prior, noise_std=noise_std))
    q = checks.integer("q", q)
    s, coefficients = data.F._singular_values(), abs(data.coefficients())
    ratios, index = coefficients / s, np.arange(s.size)
    sums = np.r_[0, np.cumsum(np.log(np.maximum(ratios, np.finfo(DOUBLE).tiny)))]
    first, end = np.maximum(index - q, 0), np.minimum(index + q + 1, s.size)
    truncated = data.solve("tsvd")
    smoothed = np.exp((sums[end] - sums[first]) / (end - first))
    return Picard(s, coefficients, ratios, smoothed, truncated.k, truncated.noise_std)


def effective_rank(
    A: MatrixLike,
    rtol: float | None = None,
    *,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> int:
    """How many singular values exceed rtol·σ₁, or without `rtol` stand above rounding error.

    The count that given data can support is `picard(A, b).noise_index`.

    Examples
    --------
    >>> wp.analysis.effective_rank(np.diag([1, 0.1, 1e-5]), 1e-3)
    2
    """
    s = factorize(A, L, weights=weights)._singular_values()
    if rtol is None:
        return int(s.size)
    return int(np.sum(s > checks.number("rtol", rtol, 0, 1) * s.max(initial=0)))


def _parameters(data: Data, method: str, given: ArrayLike | None) -> Array:
    filter_named(method)
    s = data.F._singular_values()
    if given is not None:
        values = checks.vector("parameters", given, real=True).astype(DOUBLE)
        checks.per_column(
            "each of parameters", values, values.size, s.size if method == "tsvd" else None
        )
        return values
    if s.size == 0:
        raise ValueError("there is no parameter to choose: A is zero")
    return np.arange(1.0, s.size + 1) if method == "tsvd" else np.geomspace(s[-1] / 10, s[0], 200)


def _trace(data: Data, method: str, rule: str | Rule, parameters: Array) -> Array:
    inputs = direct_inputs(data.problem, data.dtype)
    return core.criterion(*inputs, method, _as_rule(rule), parameters)


def criterion(
    A: MatrixLike,
    b: ArrayLike,
    rule: str | Rule = "auto",
    parameters: ArrayLike | None = None,
    *,
    method: str = "tikhonov",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: float | None = None,
) -> tuple[Array, Array]:
    """Values of λ or k, and a rule's criterion at them, for A and b scaled to norm 1.

    The L-curve rule takes its maximum, the three discrepancy rules its zero, and the rest its
    minimum. `method` is "tikhonov", "tsvd" or "dsvd".

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> lams, values = wp.analysis.criterion(problem.A, b, "gcv", [1e-2, 1.0])
    >>> print(lams[values.argmin()])
    0.01
    """
    data = Data(as_problem(A, b, L=L, weights=weights, prior=prior, noise_std=noise_std))
    values = _parameters(data, method, parameters)
    return values, _trace(data, method, rule, values)


@dataclass(frozen=True, eq=False)
class LCurve:
    """The result of `lcurve`.

    Attributes
    ----------
    parameters : the values of λ or k.
    residual_norm, solution_norm : the curve.
    curvature : of the curve on logarithmic axes. For TSVD, the angle through which it turns.
    corner : the parameter at the corner, or None if there is none.
    """

    parameters: Array
    residual_norm: Array
    solution_norm: Array
    curvature: Array
    corner: float | None


def lcurve(
    A: MatrixLike,
    b: ArrayLike,
    parameters: ArrayLike | None = None,
    *,
    method: str = "tikhonov",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
) -> LCurve:
    """The L-curve of "tikhonov", "tsvd" or "dsvd", by default over all the singular values.

    See Hansen and O'Leary, SIAM J. Sci. Comput. 14 (1993).

    Examples
    --------
    >>> wp.analysis.lcurve(np.eye(2), [6, 8], [1.0]).residual_norm
    array([5.])
    """
    data = Data(as_problem(A, b, L=L, weights=weights, prior=prior))
    values = _parameters(data, method, parameters)
    copies = np.broadcast_to(data.b[:, None], (data.b.size, values.size))
    curve = filter_named(method)(data.F, copies, values, prior=data.prior)
    best = data.solve(method, rule="lcurve")
    corner = best.k if method == "tsvd" else best.lam
    return LCurve(
        values,
        curve.residual_norm,
        curve.solution_norm,
        _trace(data, method, "lcurve", values),
        corner if best.reliable else None,
    )


def ncp(residual: ArrayLike) -> Array:
    """The normalized cumulative periodogram of a signal or an image, from the lowest frequency up.

    With q its length, that of white noise stays within 1.35/√q of (1/q, 2/q, …, 1) in 19 cases of
    20.

    See Hansen, Kilmer and Kjeldsen, BIT 46 (2006).

    Examples
    --------
    >>> wp.analysis.ncp([1, 0, 0, 0, 0, 0, 0, 0])
    array([0.25, 0.5 , 0.75, 1.  ])
    """
    values = checks.array("residual", residual)
    return core.cumulative_periodogram(values.astype(COMPLEX).ravel(), values.shape)
