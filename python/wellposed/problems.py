"""Test problems: discretized first-kind integral equations ∫K(s, t) f(t) dt = g(s)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from . import _checks
from ._memory import require_memory
from ._types import Array

__all__ = ["Problem", "add_noise", "deriv2", "gravity", "shaw"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A matrix `A`, noise-free data `b` on the grid `s`, and the true `x` on the grid `t`."""

    A: Array
    b: Array
    x: Array
    s: Array
    t: Array


def _size(n: int) -> int:
    n = _checks.integer("n", n, 2)
    require_memory(32 * n * n, f"a test problem with n = {n}", "choose a smaller n")
    return n


def _midpoints(low: float, high: float, n: int) -> Array:
    return low + (high - low) * (np.arange(n) + 0.5) / n


def _box_coefficients(f: Callable[[Array], Array], n: int) -> Array:
    """∫f φᵢ for n orthonormal boxes on [0, 1]. f may have a kink at 1/2."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points = _midpoints(0, 1, 2 * n)[:, None] + nodes / (4 * n)
    coefficients: Array = (f(points) @ weights).reshape(n, 2).sum(axis=1) / (4 * np.sqrt(n))
    return coefficients


def shaw(n: int) -> Problem:
    """Light through a slit: K = (cos s + cos t)² (sin u / u)² on [−π/2, π/2].

    Here u = π(sin s + sin t). Severely ill-posed, with two bumps as its solution. Midpoint rule.
    """
    t = _midpoints(-np.pi / 2, np.pi / 2, _size(n))
    cosine, sine = np.cos(t), np.sin(t)
    A = np.pi / t.size * (np.add.outer(cosine, cosine) * np.sinc(np.add.outer(sine, sine))) ** 2
    x = 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
    return Problem(A, A @ x, x, t.copy(), t)


def gravity(n: int, example: int = 1, *, depth: float = 0.25) -> Problem:
    """The vertical field of a mass at a given depth d: K = d (d² + (s − t)²)^(−3/2) on [0, 1].

    The solution is smooth (example 1), piecewise linear (2) or a step (3). Midpoint rule.
    """
    n, depth = _size(n), _checks.number("depth", depth, strict=True)
    t, index = _midpoints(0, 1, n), np.arange(1, n + 1)
    third, knee = int(n / 3 + 0.5), int(7 * n / 8 + 0.5)
    x = (
        np.sin(np.pi * t) + np.sin(2 * np.pi * t) / 2,
        np.interp(index, [0, third, knee, max(n, knee + 1)], [0, 2, 1, 0]),
        np.where(index <= third, 2.0, 1.0),
    )[_checks.integer("example", example, 1, 3) - 1]
    A = depth / n * (depth**2 + np.subtract.outer(t, t) ** 2) ** -1.5
    return Problem(A, A @ x, x, t.copy(), t)


def deriv2(n: int, example: int = 1) -> Problem:
    """The second derivative: K = s(t − 1) for s < t, else t(s − 1), on [0, 1].

    Mildly ill-posed. The solution is t (example 1), eᵗ (2) or min(t, 1 − t) (3). Galerkin's method
    with boxes; b comes from the exact g.
    """
    n = _size(n)

    def tent(t: Array) -> Array:
        return np.where(t < 0.5, t, 1 - t)

    pairs: list[tuple[Callable[[Array], Array], ...]] = [
        (lambda t: t, lambda s: (s**3 - s) / 6),
        (np.exp, lambda s: np.exp(s) + (1 - np.e) * s - 1),
        (tent, lambda s: tent(s) ** 3 / 6 - tent(s) / 8),
    ]
    x, b = (_box_coefficients(f, n) for f in pairs[_checks.integer("example", example, 1, 3) - 1])
    t = _midpoints(0, 1, n)
    A = np.minimum.outer(t, t) * (np.maximum.outer(t, t) - 1) / n + np.eye(n) / (6 * n * n)
    return Problem(A, b, x, t.copy(), t)


def add_noise(
    b: ArrayLike, level: float, *, seed: int | np.random.Generator | None = None
) -> Array:
    """b plus white Gaussian noise e, scaled so that ‖e‖ = level·‖b‖ over the whole array.

    The noise's standard deviation is therefore level·‖b‖ / √b.size.
    """
    data, level = _checks.array("b", b), _checks.number("level", level)
    rng = np.random.default_rng(seed)
    noise: Array = rng.standard_normal(data.shape)
    if data.dtype.kind == "c":
        noise = noise + 1j * rng.standard_normal(data.shape)
    noise *= level * norm(data.ravel()) / norm(noise.ravel())
    return (data + noise).astype(data.dtype)
