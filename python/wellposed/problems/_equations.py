"""The classical first-kind integral equations ∫K(s, t) f(t) dt = g(s), for any n ≥ 2.

They are the test problems of Hansen's Regularization Tools. Where g is known in closed form, b
comes from it, and so differs from Ax by the discretization error.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .._problem import checks
from .._problem.types import Array
from .._runtime.memory import require_memory
from ..discretize import Problem, galerkin, quadrature
from ..discretize._common import Function
from ..discretize._galerkin import Basis
from ..operators import Toeplitz

_Example = TypeVar("_Example")


def _size(n: int) -> int:
    return checks.integer("n", n, 2)


def _pick(example: int, *examples: _Example) -> _Example:
    return examples[checks.integer("example", example, 1, len(examples)) - 1]


def _form(problem: Problem, toeplitz: bool) -> Problem:
    return problem if checks.flag("toeplitz", toeplitz) else replace(problem, A=problem.A.toarray())


def shaw(n: int) -> Problem:
    """Light through a slit: K = (cos s + cos t)² (sin u / u)² on [−π/2, π/2].

    Here u = π(sin s + sin t). Severely ill-posed, with two bumps as its solution. Midpoint rule.

    See Shaw, J. Math. Anal. Appl. 37 (1972).

    Examples
    --------
    >>> wp.factorize(wp.problems.shaw(64).A).s[:2].round(2)
    array([2.99, 1.86])
    """
    return quadrature(
        lambda s, t: ((np.cos(s) + np.cos(t)) * np.sinc(np.sin(s) + np.sin(t))) ** 2,
        _size(n),
        (-np.pi / 2, np.pi / 2),
        f=lambda t: 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2),
    )


def gravity(n: int, example: int = 1, *, depth: float = 0.25, toeplitz: bool = False) -> Problem:
    """The vertical field of a mass at depth d: K = d (d² + (s − t)²)^(−3/2) on [0, 1].

    The solution is smooth (example 1), piecewise linear (2) or a step (3). Midpoint rule. With
    `toeplitz`, A is an operator and is not formed.

    See Wing, A Primer on Integral Equations of the First Kind (1991).

    Examples
    --------
    >>> wp.problems.gravity(2, depth=0.5).A[0, 0].item()
    2.0
    """
    n, depth = _size(n), checks.number("depth", depth, strict=True)
    third, knee = int(n / 3 + 0.5), int(7 * n / 8 + 0.5)
    solutions: list[Function] = [
        lambda t: np.sin(np.pi * t) + np.sin(2 * np.pi * t) / 2,
        lambda t: np.interp(n * t + 0.5, [0, third, knee, max(n, knee + 1)], [0, 2, 1, 0]),
        lambda t: np.where(n * t < third, 2.0, 1.0),
    ]
    f = _pick(example, *solutions)
    return _form(
        quadrature(lambda d: depth * (depth**2 + d**2) ** -1.5, n, convolution=True, f=f), toeplitz
    )


def deriv2(n: int, example: int = 1) -> Problem:
    """The second derivative: K = s(t − 1) for s < t, else t(s − 1), on [0, 1].

    Mildly ill-posed. The solution is t (example 1), eᵗ (2) or min(t, 1 − t) (3). Galerkin's method.

    See Delves and Mohamed, Computational Methods for Integral Equations (1985).

    Examples
    --------
    >>> (1 / np.sqrt(wp.factorize(wp.problems.deriv2(200).A).s[:2])).round(2)
    array([3.14, 6.28])
    """

    def tent(t: Array) -> Array:
        return np.where(t < 0.5, t, 1 - t)

    pairs: list[tuple[Function, Function]] = [
        (lambda t: t, lambda s: (s**3 - s) / 6),
        (np.exp, lambda s: np.exp(s) + (1 - np.e) * s - 1),
        (tent, lambda s: tent(s) ** 3 / 6 - tent(s) / 8),
    ]
    f, g = _pick(example, *pairs)
    return galerkin(
        lambda s, t: np.minimum(s, t) * (np.maximum(s, t) - 1), _size(n), f=f, g=g, breaks=0.5
    )


def phillips(n: int, *, toeplitz: bool = False) -> Problem:
    """K = φ(s − t) on [−6, 6], with φ(x) = 1 + cos(πx/3) for |x| < 3 and 0 elsewhere.

    The solution is φ. Galerkin's method. With `toeplitz`, A is an operator and is not formed.

    See Phillips, J. ACM 9 (1962).

    Examples
    --------
    >>> wp.problems.phillips(64, toeplitz=True).A
    <Toeplitz of shape (64, 64) and dtype float64>
    """

    def phi(x: Array) -> Array:
        return np.where(abs(x) < 3, 1 + np.cos(np.pi * x / 3), 0)

    def g(s: Array) -> Array:
        angle = np.pi * abs(s) / 3
        return np.asarray((6 - abs(s)) * (1 + np.cos(angle) / 2) + 4.5 / np.pi * np.sin(angle))

    # The overlap of two boxes is a hat function of s − t, so each diagonal is a single integral.
    n = _size(n)
    require_memory(500 * n, "the problem", "choose a smaller n")
    h, lags = 12 / n, Basis("box", (0, 12), n, [3])
    rising = lags.coefficients("phi", lambda d: phi(d) * (d / h % 1))
    falling = lags.coefficients("phi", phi) - rising
    column = np.sqrt(h) * (falling + np.r_[falling[0], rising[:-1]])
    boxes = Basis("box", (-6, 6), n, [-3, 0, 3])
    b, x = boxes.coefficients("g", g), boxes.coefficients("f", phi)
    return _form(Problem(Toeplitz(column), b, x, boxes.grid, boxes.grid), toeplitz)


def baart(n: int) -> Problem:
    """K = exp(s cos t) for s in [0, π/2] and t in [0, π], solved by sin t. Galerkin's method.

    See Baart, IMA J. Numer. Anal. 2 (1982).

    Examples
    --------
    >>> wp.problems.baart(32).A.shape
    (32, 32)
    """
    return galerkin(
        lambda s, t: np.exp(s * np.cos(t)),
        _size(n),
        (0, np.pi),
        (0, np.pi / 2),
        f=np.sin,
        g=lambda s: 2 * np.sinh(s) / s,
    )


def foxgood(n: int) -> Problem:
    """K = √(s² + t²) on [0, 1], with solution t. Midpoint rule.

    See Fox and Goodwin, Phil. Trans. R. Soc. A 245 (1953).

    Examples
    --------
    >>> wp.problems.foxgood(2).x
    array([0.25, 0.75])
    """
    return quadrature(
        np.hypot, _size(n), f=lambda t: t.copy(), g=lambda s: ((1 + s**2) ** 1.5 - s**3) / 3
    )


def wing(n: int) -> Problem:
    """K = t exp(−st²) on [0, 1]. The solution is 1 on (1/3, 2/3), else 0. Galerkin's method.

    See Wing, A Primer on Integral Equations of the First Kind (1991).

    Examples
    --------
    >>> wp.problems.wing(3).x > 0.1
    array([False,  True, False])
    """
    return galerkin(
        lambda s, t: t * np.exp(-s * t**2),
        _size(n),
        f=lambda t: abs(t - 0.5) < 1 / 6,
        g=lambda s: -np.exp(-s / 9) * np.expm1(-s / 3) / (2 * s),
        breaks=[1 / 3, 2 / 3],
    )


def heat(n: int, *, kappa: float = 1.0, toeplitz: bool = False) -> Problem:
    """Inverse heat conduction: K = k(s − t) for s > t on [0, 1], and 0 otherwise.

    Here k(t) = t^(−3/2) exp(−1/(4κ²t)) / (2κ√π); a smaller κ is harder. The solution is a pulse in
    the first half. Midpoint rule. With `toeplitz`, A is an operator and is not formed.

    See Carasso, SIAM J. Appl. Math. 42 (1982).

    Examples
    --------
    >>> print(np.triu(wp.problems.heat(32).A, 1).any())
    False
    """
    n, kappa = _size(n), checks.number("kappa", kappa, strict=True)

    def kernel(lag: Array) -> Array:
        t = abs(lag)  # never zero, because the data lie half a step after the nodes
        return np.where(
            lag > 0, t**-1.5 * np.exp(-0.25 / kappa**2 / t) / (2 * kappa * np.pi**0.5), 0
        )

    def pulse(t: Array) -> Array:
        u = 20 * (t + 0.5 / n)
        pieces = [0.1875 * u**2, 0.75 + (u - 2) * (3 - u), 0.75 * np.exp(6 - 2 * u)]
        return np.select([u < 2, u < 3, u < 10 + 5 / n], pieces)

    problem = quadrature(kernel, n, s=(0.5 / n, 1 + 0.5 / n), convolution=True, f=pulse)
    return _form(problem, toeplitz)


def _gauss_laguerre(n: int) -> tuple[Array, Array]:
    """The nodes t, and the weights times eᵗ. The weights alone underflow for n above 180."""
    t = eigvalsh_tridiagonal(2.0 * np.arange(n) + 1, np.arange(1.0, n))
    # A weight is 1/Σ Lₖ(t)². The recurrence is rescaled at each step to keep that sum at 1.
    before: Array = np.zeros(n)
    current: Array = np.ones(n)
    log_sum: Array = np.zeros(n)
    for k in range(1, n):
        before, current = current, ((2 * k - 1 - t) * current - (k - 1) * before) / k
        growth = np.hypot(1, current)
        before = before / growth
        current = current / growth
        log_sum = log_sum + 2 * np.log(growth)
    return t, np.exp(t - log_sum)


def laplace(n: int, example: int = 1) -> Problem:
    """The inverse Laplace transform: K = exp(−st) for t ≥ 0, with data at sᵢ = 10i/n.

    The solution is exp(−t/2) (example 1), 1 − exp(−t/2) (2), t² exp(−t/2) (3) or a step up at t = 2
    (4). Gauss-Laguerre rule.

    See Varah, SIAM J. Sci. Stat. Comput. 4 (1983).

    Examples
    --------
    >>> wp.problems.laplace(4).s
    array([ 2.5,  5. ,  7.5, 10. ])
    """
    n = _size(n)
    require_memory(16 * n * n, "the matrix", "choose a smaller n")
    s, (t, weights) = 10 * np.arange(1, n + 1) / n, _gauss_laguerre(n)
    decay = np.exp(-t / 2)
    x, b = _pick(
        example,
        (decay, 1 / (s + 0.5)),
        (1 - decay, 1 / s - 1 / (s + 0.5)),
        (t**2 * decay, 2 / (s + 0.5) ** 3),
        (np.where(t > 2, 1.0, 0.0), np.exp(-2 * s) / s),
    )
    return Problem(weights * np.exp(-np.outer(s, t)), b, x, s, t)


def ursell(n: int) -> Problem:
    """K = 1/(s + t + 1) on [0, 1] with g = 1. Galerkin's method.

    No square-integrable solution exists, so `x` is None: the data violate the Picard condition.

    See Ursell, in Delves and Walsh, Numerical Solution of Integral Equations (1974).

    Examples
    --------
    >>> print(wp.problems.ursell(16).x)
    None
    """
    return galerkin(lambda s, t: 1 / (s + t + 1), _size(n), g=lambda s: 1)
