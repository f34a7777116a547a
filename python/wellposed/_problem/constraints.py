"""Checks `bounds` and `constraints`, and puts them in the form the kernels take."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..operators import difference
from ..operators._wrappers import as_operator, is_operator
from . import checks
from .own import OwnBounds
from .types import DOUBLE, Array, Shape

#: Each is Gx ≥ 0, with G a sign times the difference of some order.
_SHAPES = {"increasing": (1, 1), "decreasing": (-1, 1), "convex": (1, 2), "concave": (-1, 2)}
#: Checking bounds takes as long as a small solve, so the last few pairs of numbers are remembered.
_MOST_REMEMBERED = 1000
_NUMBERS = (int, float, type(None))


def as_bounds(bounds: Any, layout: Shape) -> Array | None:
    """The lower and upper bounds as the two columns of an array, or None if there are none.

    Bounds that differ from one column of b to the next have the shape (n, K, 2).
    """
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError("bounds must be a pair (lo, hi), each a number, an array or None")
    if isinstance(bounds, OwnBounds):
        both = np.empty((*bounds.lower.shape, 2), order="F")
        both[..., 0], both[..., 1] = bounds
        return _feasible(both)
    lower, upper = bounds
    if type(lower) in _NUMBERS and type(upper) in _NUMBERS:
        return _uniform_bounds(lower, upper, layout)
    return _shared_bounds(lower, upper, layout)


def _shared_bounds(lower: Any, upper: Any, layout: Shape) -> Array | None:
    n = math.prod(layout)
    both = np.empty((n, 2), order="F")
    for column, (side, absent) in enumerate(((lower, -np.inf), (upper, np.inf))):
        values = checks.packed("bounds", absent if side is None else side)
        if values.dtype.kind == "c" or np.isnan(values).any():
            raise ValueError("bounds must be real and not NaN; None or inf means no bound")
        if values.shape not in ((), layout, (n,), (n, 1)):
            raise ValueError(
                f"each of bounds must be a number or have shape {layout}, got {values.shape}"
            )
        both[:, column] = values.ravel()
    both.flags.writeable = False
    return both if np.isfinite(_feasible(both)).any() else None


def _uniform_bounds(lower: float | None, upper: float | None, layout: Shape) -> Array | None:
    is_small = math.prod(layout) <= _MOST_REMEMBERED
    return (_remembered_bounds if is_small else _shared_bounds)(lower, upper, layout)


_remembered_bounds = lru_cache(maxsize=16)(_shared_bounds)


def _feasible(both: Array) -> Array:
    lower, upper = both[..., 0], both[..., 1]
    is_empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if is_empty.any():
        at = tuple(np.argwhere(is_empty)[0])
        raise ValueError(f"the bounds are infeasible: {lower[at]:g} ≤ x[{at[0]}] ≤ {upper[at]:g}")
    return both


def _as_list(constraints: Any) -> list[Any]:
    """A list of rows of numbers is one matrix, and any other list is a list of constraints."""
    if isinstance(constraints, list | tuple) and all(
        isinstance(item, str) or is_operator(item) or np.ndim(item) == 2 for item in constraints
    ):
        return list(constraints)
    return [constraints]


def as_constraints(
    bounds: Any, constraints: Any, layout: Shape
) -> tuple[Array | None, Array | None]:
    """The bounds, and the G of Gx ≥ 0. Either may be None."""
    limits = as_bounds(bounds, layout)
    if constraints is None:
        return limits, None
    n, blocks = math.prod(layout), []
    for item in _as_list(constraints):
        if not isinstance(item, str):
            G = as_operator("constraints", item)
            if G.shape[1] != n or G.dtype.kind == "c":
                raise ValueError(
                    f"a matrix in constraints must be real with {n} columns, got {G!r}"
                )
            blocks.append(G._entries())
        elif checks.one_of("constraints", item, ("nonnegative", *_SHAPES)) == "nonnegative":
            if limits is None:
                limits = as_bounds((0, None), layout)
            else:
                limits = _feasible(np.maximum(limits, (0, -np.inf), order="F"))
        else:
            sign, order = _SHAPES[item]
            if axes := [axis for axis, length in enumerate(layout) if length > order]:
                blocks.append(sign * difference(layout, order, axis=axes)._entries())
    return limits, np.vstack(blocks, dtype=DOUBLE) if blocks else None
