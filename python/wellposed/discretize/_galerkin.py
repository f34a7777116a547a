"""Galerkin's method, and the singular value expansion."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array
from .._runtime.memory import require_memory
from .._spectral.factorization import factorize
from ._common import Function, Interval, Problem, gauss_rule, interval, sample


class Basis:
    """n orthonormal functions on an interval, and a composite Gauss rule that resolves them."""

    def __init__(self, kind: str, ends: Interval, n: int, breaks: ArrayLike = ()) -> None:
        self.is_box = checks.one_of("basis", kind, ("box", "legendre")) == "box"
        (self.low, self.high), self.n = ends, n
        if self.is_box:
            fractions = np.linspace(0, 1, n + 1)
            self.order = int(np.clip(512 // n, 3, 16))
        else:  # polynomials oscillate fastest near the ends
            fractions = (1 - np.cos(np.linspace(0, np.pi, n // 4 + 9))) / 2
            self.order = 16
        edges = self.low + (self.high - self.low) * fractions
        self.grid = (edges[:-1] + edges[1:]) / 2 if self.is_box else None
        self.edges = np.union1d(edges, np.clip(breaks, self.low, self.high))
        rule = gauss_rule(self.edges[:-1], self.edges[1:], self.order)
        self.nodes, self.weights = (part.ravel() for part in rule)

    def at(self, points: Array) -> Any:
        """A dense or sparse matrix with the functions' values at one point in each row."""
        length, count = self.high - self.low, points.size
        fractions = (points.ravel() - self.low) / length
        if not self.is_box:
            return legvander(2 * fractions - 1, self.n - 1) * np.sqrt(
                (2 * np.arange(self.n) + 1) / length
            )
        boxes = np.minimum((fractions * self.n).astype(np.intp), self.n - 1)
        heights = np.full(count, np.sqrt(self.n / length))
        return scipy.sparse.csr_array((heights, boxes, np.arange(count + 1)), shape=(count, self.n))

    def coefficients(self, name: str, function: Function) -> Array:
        return np.asarray(
            self.at(self.nodes).T @ (self.weights * sample(name, function, self.nodes))
        )


def _integrate(kernel: Function, rows: Basis, columns: Basis) -> tuple[Array, float]:
    """The matrix ∬ψᵢKφⱼ, and ∬|K|².

    Green's functions and Volterra kernels have a kink or a jump at t = s. So for each s, the panel
    that holds it is integrated in two pieces.
    """
    at_nodes, order = columns.at(columns.nodes), columns.order
    blocks, squared_norm = [], 0.0
    height = max(1, 2**20 // columns.nodes.size)
    for top in range(0, rows.nodes.size, height):
        s = rows.nodes[top : top + height, None]
        cut = np.clip(s, columns.low, columns.high)
        panel = np.clip(np.searchsorted(columns.edges, cut) - 1, 0, columns.edges.size - 2)
        ends = np.hstack([columns.edges[panel], cut, columns.edges[panel + 1]])
        t, w = (part.reshape(len(s), -1) for part in gauss_rule(ends[:, :2], ends[:, 1:], order))
        in_panel = np.arange(columns.nodes.size) // order == panel
        weights = np.where(in_panel, 0, columns.weights)
        # The nodes that the two pieces replace are moved off the diagonal, where K may be infinite.
        values = sample("kernel", kernel, s, np.where(in_panel, t[:, :1], columns.nodes))
        near = sample("kernel", kernel, s, t)

        layout = np.arange(t.size), np.arange(len(s) + 1) * t.shape[1]
        sums = scipy.sparse.csr_array(((near * w).ravel(), *layout))
        blocks.append((values * weights) @ at_nodes + sums @ columns.at(t))
        squares = (abs(values) ** 2 * weights).sum(axis=1) + (abs(near) ** 2 * w).sum(axis=1)
        squared_norm += rows.weights[top : top + height] @ squares
    return rows.at(rows.nodes).T @ (rows.weights[:, None] * np.vstack(blocks)), squared_norm


def _bases(
    basis: str, n: int, t: Any, m: int | None, s: Any, breaks: Any = None
) -> tuple[Basis, Basis]:
    n = checks.integer("n", n, 1)
    m = n if m is None else checks.integer("m", m, 1)
    require_memory(128 * max(m, n) * n, "Galerkin's method", "choose a smaller n")
    cuts = () if breaks is None else checks.array("breaks", breaks, real=True).ravel()
    return Basis(basis, interval("s", t if s is None else s), m, cuts), Basis(
        basis, interval("t", t), n, cuts
    )


def galerkin(
    kernel: Function,
    n: int,
    t: Interval = (0, 1),
    s: Interval | None = None,
    *,
    m: int | None = None,
    basis: str = "box",
    f: Function | None = None,
    g: Function | None = None,
    breaks: ArrayLike | None = None,
) -> Problem:
    """Aᵢⱼ = ∬ψᵢ(s) K(s, t) φⱼ(t), with xⱼ = ∫φⱼ f and bᵢ = ∫ψᵢ g, for orthonormal ψ and φ.

    The integrals are accurate to near rounding error for a kernel that is smooth except at s = t.

    Parameters
    ----------
    basis : "box" or "legendre". With boxes of width h, xⱼ/√h is the mean of f over box j, and the
        grids are the boxes' centres.
    breaks : the points at which f or g has a kink or a jump.

    The other arguments are those of `quadrature`.

    Examples
    --------
    >>> wp.discretize.galerkin(lambda s, t: s * t, 1, (0, 1)).A
    array([[0.25]])
    """
    rows, columns = _bases(basis, n, t, m, s, breaks)
    A = _integrate(kernel, rows, columns)[0]
    x = None if f is None else columns.coefficients("f", f)
    b = rows.coefficients("g", g) if g is not None else None if x is None else A @ x
    return Problem(A, b, x, rows.grid, columns.grid)


@dataclass(frozen=True, eq=False)
class Expansion:
    """K(s, t) ≈ Σ σᵢ uᵢ(s) v̄ᵢ(t), from `sve`.

    Attributes
    ----------
    s : the σᵢ, descending.
    error_bound : the kernel's own singular values lie between σᵢ and σᵢ + error_bound.
    """

    s: Array
    error_bound: float
    _left: tuple[Basis, Array] = field(repr=False)
    _right: tuple[Basis, Array] = field(repr=False)

    def u(self, points: ArrayLike) -> Array:
        """The left singular functions at some points; the last axis runs over the functions."""
        return _evaluate(*self._left, points)

    def v(self, points: ArrayLike) -> Array:
        """The right singular functions at some points; the last axis runs over the functions."""
        return _evaluate(*self._right, points)


def _evaluate(basis: Basis, coefficients: Array, points: ArrayLike) -> Array:
    at = checks.array("points", points, real=True)
    if at.min() < basis.low or at.max() > basis.high:
        raise ValueError(f"points must lie from {basis.low:g} to {basis.high:g}")
    return np.reshape(basis.at(at) @ coefficients, (*at.shape, -1))


def sve(
    kernel: Function,
    n: int,
    t: Interval = (0, 1),
    s: Interval | None = None,
    *,
    m: int | None = None,
    basis: str = "legendre",
) -> Expansion:
    """The singular value expansion of a kernel, from the SVD of its Galerkin matrix A.

    The error bound is √(‖K‖² − ‖A‖_F²). Rounding keeps it above about 1e-7·‖K‖. The arguments are
    those of `galerkin`.

    See Hansen, Computing 40 (1988).

    Examples
    --------
    >>> wp.discretize.sve(lambda s, t: s * t, 50, (0, 1)).s[:1].round(3)
    array([0.333])
    """
    rows, columns = _bases(basis, n, t, m, s)
    A, squared_norm = _integrate(kernel, rows, columns)
    F = factorize(A, full=True)
    missed = max(squared_norm - float(F.s @ F.s), 0) + 64 * np.finfo(float).eps * squared_norm
    return Expansion(F.s, float(np.sqrt(missed)), (rows, F.U), (columns, F.V))
