"""Quadrature with collocation."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array
from .._runtime.memory import require_memory
from ..operators import Operator, Toeplitz
from ..operators._wrappers import as_operator
from ._common import Function, Interval, Problem, gauss_rule, interval, sample

_RULES = ("midpoint", "trapezoid", "simpson", "gauss")


def _nodes_and_weights(rule: str, ends: Interval, n: int) -> tuple[Array, Array]:
    low, high = ends
    if rule == "gauss":
        return gauss_rule(np.array(low), np.array(high), n)
    if rule == "midpoint":
        return low + (high - low) * (np.arange(n) + 0.5) / n, np.full(n, (high - low) / n)
    pattern = np.full(n, 2.0)
    pattern[[0, -1]] = 1
    if rule == "simpson":
        pattern[1:-1:2] = 4
    return np.linspace(low, high, n), (high - low) * pattern / pattern.sum()


def quadrature(
    kernel: Function,
    n: int,
    t: Interval = (0, 1),
    s: Interval | None = None,
    *,
    m: int | None = None,
    points: ArrayLike | None = None,
    rule: str = "midpoint",
    convolution: bool = False,
    f: Function | None = None,
    g: Function | None = None,
) -> Problem:
    """Aᵢⱼ = wⱼK(sᵢ, tⱼ), with xⱼ = f(tⱼ) and bᵢ = g(sᵢ).

    Parameters
    ----------
    kernel : K(s, t). It is fastest if it takes arrays.
    n, t : the number of nodes, and the interval of integration.
    m, s : the number of data and their interval, by default n and t. They lie on the rule's nodes.
    points : instead of m and s, the places of the data.
    rule : "midpoint", "trapezoid", "simpson" (n odd) or "gauss".
    convolution : the kernel is a function of s − t alone, and takes that one argument. If s and t
        then have the same uniform spacing, A is a Toeplitz operator and is never formed.
    f, g : the true solution and the data, where they are known. With f alone, b = Ax.

    Examples
    --------
    >>> wp.discretize.quadrature(lambda s, t: s + t, 2, (0, 1)).A
    array([[0.25, 0.5 ],
           [0.5 , 0.75]])
    """
    rule = checks.one_of("rule", rule, _RULES)
    n = checks.integer("n", n, 1 if rule in ("midpoint", "gauss") else 2)
    if rule == "simpson" and n % 2 == 0:
        raise ValueError(f"Simpson's rule needs an odd n, got {n}")
    if points is not None and (m is not None or s is not None):
        raise ValueError("give either points, or m and s")
    m = n if m is None else checks.integer("m", m, 1)
    require_memory(64 * (m + n), "the grid", "choose a smaller n")
    nodes, weights = _nodes_and_weights(rule, interval("t", t), n)
    if points is None:
        places = _nodes_and_weights(rule, interval("s", t if s is None else s), m)[0]
    else:
        places = checks.vector("points", points, real=True).astype(float)

    steps = np.r_[np.diff(places), np.diff(nodes)]
    noise = 8 * np.finfo(float).eps * max(abs(places).max(), abs(nodes).max())
    A: Array | Operator
    if checks.flag("convolution", convolution) and np.all(abs(steps - steps[:1]) <= noise):
        column, row = (sample("kernel", kernel, d) for d in (places - nodes[0], places[0] - nodes))
        A = Toeplitz(weights[0] * column, weights[0] * row)
        if np.ptp(weights) > 0:
            A = A @ as_operator("A", scipy.sparse.diags(weights / weights[0]))
    else:
        require_memory(32 * places.size * n, "the matrix", "choose a smaller n")
        arguments = (places[:, None] - nodes,) if convolution else (places[:, None], nodes)
        A = weights * sample("kernel", kernel, *arguments)

    x = None if f is None else sample("f", f, nodes)
    b = sample("g", g, places) if g is not None else None if x is None else A @ x
    return Problem(A, b, x, places, nodes)
