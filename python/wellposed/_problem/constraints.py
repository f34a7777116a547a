"""Checks `bounds` and `constraints`, and puts them in the form the kernels take."""

import math
from typing import Any

import numpy as np

from ..operators import difference
from ..operators._wrappers import as_operator, is_operator
from . import checks
from .types import DOUBLE, Array, Shape

#: Each is Gx ≥ 0, with G a sign times the difference of some order.
_SHAPES = {"increasing": (1, 1), "decreasing": (-1, 1), "convex": (1, 2), "concave": (-1, 2)}


def as_bounds(bounds: Any, layout: Shape) -> Array | None:
    """The lower and upper bounds as the two columns of an array, or None if there are none."""
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError("bounds must be a pair (lo, hi), each a number, an array or None")
    n = math.prod(layout)
    both = np.empty((n, 2), order="F")
    for column, (side, absent) in enumerate(zip(bounds, (-np.inf, np.inf), strict=True)):
        values = checks.packed("bounds", absent if side is None else side)
        if values.dtype.kind == "c" or np.isnan(values).any():
            raise ValueError("bounds must be real and not NaN; None or inf means no bound")
        if values.shape not in ((), layout, (n,), (n, 1)):
            raise ValueError(
                f"each of bounds must be a number or have shape {layout}, got {values.shape}"
            )
        both[:, column] = values.ravel()
    lower, upper = both.T
    is_empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if is_empty.any():
        at = is_empty.argmax()
        raise ValueError(f"the bounds are infeasible: {lower[at]:g} ≤ x[{at}] ≤ {upper[at]:g}")
    return both if np.isfinite(both).any() else None


def _as_list(constraints: Any) -> list[Any]:
    """A list of rows of numbers is one matrix, and any other list is a list of constraints."""
    if isinstance(constraints, list | tuple) and all(
        isinstance(item, str) or is_operator(item) or np.ndim(item) == 2 for item in constraints
    ):
        return list(constraints)
    return [] if constraints is None else [constraints]


def as_constraints(
    bounds: Any, constraints: Any, layout: Shape
) -> tuple[Array | None, Array | None]:
    """The bounds, and the G of Gx ≥ 0. Either may be None."""
    limits, n = as_bounds(bounds, layout), math.prod(layout)
    blocks = []
    for item in _as_list(constraints):
        if not isinstance(item, str):
            G = as_operator("constraints", item)
            if G.shape[1] != n or G.dtype.kind == "c":
                raise ValueError(
                    f"a matrix in constraints must be real with {n} columns, got {G!r}"
                )
            blocks.append(G._entries())
        elif checks.one_of("constraints", item, ("nonnegative", *_SHAPES)) == "nonnegative":
            pair = (0, None) if limits is None else (np.maximum(limits[:, 0], 0), limits[:, 1])
            limits = as_bounds(pair, layout)
        else:
            sign, order = _SHAPES[item]
            if axes := [axis for axis, length in enumerate(layout) if length > order]:
                blocks.append(sign * difference(layout, order, axis=axes)._entries())
    return limits, np.vstack(blocks, dtype=DOUBLE) if blocks else None
