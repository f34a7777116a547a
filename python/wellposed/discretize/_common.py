"""What the discretizations share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from .._problem import checks
from .._problem.types import Array

Function: TypeAlias = Callable[..., ArrayLike]
Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Problem:
    """A discretized problem Ax = b.

    Attributes
    ----------
    A : a dense matrix, or an operator.
    b, x : the noise-free data and the true solution, or None where they are not known.
    s, t : the grids on which b and x lie, or None where there is none.
    """

    A: Any
    b: Any
    x: Any
    s: Any
    t: Any


def interval(name: str, value: Any) -> Interval:
    ends = checks.vector(name, value, real=True)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be an interval (low, high) with low < high, got {value}")
    return float(ends[0]), float(ends[1])


def sample(name: str, function: Function, *points: Array) -> Array:
    """A user's function at points that broadcast together, checked."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, got {function!r}")
    shape = np.broadcast_shapes(*(p.shape for p in points))
    try:
        raw = function(*points)
    except (TypeError, ValueError):  # it may be written for numbers, and not for arrays
        raw = np.frompyfunc(function, len(points), 1)(*points)
    values = checks.packed(f"the result of {name}", raw)
    if values.shape != shape:
        try:
            values = np.broadcast_to(values, shape).copy()
        except ValueError:
            raise ValueError(f"{name} must return one value for each point") from None
    for index in np.argwhere(~np.isfinite(values))[:1]:
        where = ", ".join(f"{np.broadcast_to(p, shape)[tuple(index)]:g}" for p in points)
        raise ValueError(f"{name}({where}) is not finite")
    return values


def gauss_rule(left: Array, right: Array, order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights for each of some intervals, along a new last axis."""
    nodes, weights = roots_legendre(order)
    half = (right - left)[..., None] / 2
    return (left + right)[..., None] / 2 + half * nodes, half * weights
