"""Smoothing norms: the usual choices for L."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE, Array, DType, Shape
from .._runtime.native import core
from ._base import Operator
from ._wrappers import Sparse


class Difference(Operator):
    """Differences along each of some axes, one block of rows after another."""

    _has_rows = True

    def __init__(
        self,
        grid: Shape,
        order: int,
        periodic: bool,
        steps: dict[int, float],
        points: Array | None = None,
    ) -> None:
        lost = 0 if periodic else order
        blocks = [(*grid[:axis], grid[axis] - lost, *grid[axis + 1 :]) for axis in steps]
        output = blocks[0] if len(blocks) == 1 else (sum(map(math.prod, blocks)),)
        super().__init__(output, grid, None)
        self._order, self._periodic, self._steps, self._points = order, periodic, steps, points

    def _build(self, dtype: DType) -> core.Operator:
        grid = self._input
        blocks = (
            core.difference(
                grid[axis],
                self._order,
                self._periodic,
                step,
                math.prod(grid[:axis]),
                math.prod(grid[axis + 1 :]),
                self._points,
                dtype,
            )
            for axis, step in self._steps.items()
        )
        return reduce(lambda top, bottom: core.stack(top, bottom, 1.0), blocks)


def as_steps(step: ArrayLike, grid: Shape) -> Array:
    """One for each axis."""
    given = checks.array("step", step, real=True).ravel()
    if given.size not in (1, len(grid)):
        raise ValueError(f"step must be a number, or one for each of the {len(grid)} axes")
    return np.broadcast_to(given, len(grid)).astype(DOUBLE)


def difference(
    n: int | Sequence[int],
    order: int = 1,
    *,
    periodic: bool = False,
    step: ArrayLike = 1.0,
    axis: int | Sequence[int] | None = None,
    points: ArrayLike | None = None,
) -> Operator:
    """Finite differences, with the signs of `numpy.diff`: (Lx)ᵢ = xᵢ₊₁ − xᵢ, taken `order` times.

    Parameters
    ----------
    n : the length of x, or the shape of a grid.
    order : any order below the length of the axis. Zero gives the identity.
    periodic : wrap round, which gives n rows instead of n − order.
    step : the grid step, or one for each axis of the grid. The differences are divided by its power
        `order`.
    axis : the axis or axes to difference along. The default is all, whose results are then
        flattened and joined, so that the first order gives the gradient.
    points : an uneven grid along the one axis, in the place of `step`. The result then estimates
        the derivative, as order! times the divided differences.

    Examples
    --------
    >>> wp.operators.difference(4, 2) @ [0, 1, 4, 9]
    array([2., 2.])
    """
    grid = checks.grid("n", n)
    listed = range(len(grid)) if axis is None else np.ravel(axis).tolist()
    axes = [checks.integer("axis", a, -len(grid), len(grid) - 1) % len(grid) for a in listed]
    if axis is None and max(grid) > 1:
        axes = [a for a in axes if grid[a] > 1]
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"axis must name at least one axis, and none twice; got {axis}")
    order = checks.integer("order", order, 0, min(grid[a] for a in axes) - 1)
    steps = as_steps(step, grid)
    chosen = {
        a: checks.number("step", steps[a], strict=True) for a in (axes if order else axes[:1])
    }
    periodic = checks.flag("periodic", periodic)
    if points is None:
        return Difference(grid, order, periodic, chosen)
    if len(axes) > 1:
        raise ValueError("points is for one axis; name it with axis=")
    uneven = checks.vector("points", points, real=True).astype(DOUBLE)
    operator = Difference(grid, order, periodic, chosen, uneven)
    operator._kernel(DOUBLE)  # checks the points
    return operator


class _Terms(Operator):
    """The stack of a Sobolev norm's terms."""

    _has_rows = True

    def __init__(
        self,
        grid: Shape,
        alphas: Array,
        steps: Array | None,
        points: tuple[Array, ...],
        weights: Array | None,
    ) -> None:
        size, sides = math.prod(grid), [length for length in grid if length > 1]
        orders = np.flatnonzero(alphas).tolist()
        rows = sum(size if j == 0 else sum(size // n * (n - j) for n in sides) for j in orders)
        super().__init__((max(rows, 1),), grid, DOUBLE)
        self._arguments = (alphas, steps, points, weights)
        self._kernel(DOUBLE)  # checks them

    def _build(self, dtype: DType) -> core.Operator:
        return core.sobolev(self._input, *self._arguments, dtype)


class _TriangularFactor(Operator):
    """`unit` times R from the QR factorization of a banded matrix, found when first needed."""

    _has_rows = True

    def __init__(self, banded: Operator, unit: float, rank: int, grid: Shape) -> None:
        super().__init__((rank,), grid, DOUBLE)
        self._banded, self._unit = banded, unit

    def _with_same_norm(self) -> Operator:
        """On a grid of several axes, R fills its wide band."""
        is_line = max(self._input) == self.shape[1]
        return self if is_line else self._unit * self._banded

    @cached_property
    def _factor(self) -> Operator:
        first, band = core.triangular_factor(self._banded._kernel(DOUBLE))
        offsets, rows = np.nonzero(band[:, : self.shape[0]])  # any further row is rounding error
        entries = self._unit * band[offsets, rows], (rows, first[rows] + offsets)
        return Sparse("L", scipy.sparse.coo_array(entries, shape=self.shape))

    def _build(self, dtype: DType) -> core.Operator:
        return self._factor._kernel(dtype)


def sobolev(
    n: int | Sequence[int],
    alphas: ArrayLike,
    *,
    step: ArrayLike = 1.0,
    points: Sequence[ArrayLike] | ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Operator:
    """An L with ‖Lx‖² = Σⱼ αⱼ²‖Lⱼx‖², where Lⱼ is the difference of order j along every axis.

    It is banded and triangular. With `points` or `weights` it is the stack of the terms instead.

    Parameters
    ----------
    n, step : as for `difference`.
    alphas : α₀, α₁, …, starting with the weight of ‖x‖ itself.
    points : an uneven grid, in the place of `step`: the coordinates along each axis. Each term then
        counts by the size of its cell, relative to the mean size, as in an integral.
    weights : a positive w for each cell. The penalty is then on w·x.

    Examples
    --------
    >>> L = wp.operators.sobolev(2, [1, 1])
    >>> print(np.sum((L @ [1, 3]) ** 2).round(6))
    14.0
    """
    grid = checks.grid("n", n)
    factors = checks.vector("alphas", alphas, real=True).astype(DOUBLE)
    if factors.min() < 0 or factors.max() == 0:
        raise ValueError(f"alphas must be at least 0, and not all 0; got {factors}")
    orders = np.flatnonzero(factors).tolist()
    difference(grid, orders[-1], step=step)  # checks the order and the step
    steps = as_steps(step, grid)
    if points is not None or weights is not None:
        given = None if points is not None and (steps == 1).all() else steps
        return _Terms(
            grid, factors, given, _as_points(points, grid), _as_cell_weights(weights, grid)
        )
    unit = float(factors[orders[0]])
    # Polynomials of a lower degree than the least order, along each axis, have no differences.
    nullity = math.prod(min(orders[0], length) for length in grid)
    stack = _Terms(grid, factors / unit, steps, (), None)
    return _TriangularFactor(stack, unit, math.prod(grid) - nullity, grid)


def _as_points(points: Any, grid: Shape) -> tuple[Array, ...]:
    if points is None:
        return ()
    is_listed = isinstance(points, list | tuple) and len(points) > 0 and np.ndim(points[0]) > 0
    each = points if is_listed or np.ndim(points) > 1 else [points]
    return tuple(checks.vector("points", axis, real=True).astype(DOUBLE) for axis in each)


def _as_cell_weights(weights: Any, grid: Shape) -> Array | None:
    if weights is None:
        return None
    given = checks.array("weights", weights, real=True)
    try:
        each = given if given.shape == (math.prod(grid),) else np.broadcast_to(given, grid)
    except ValueError:
        raise ValueError(f"weights must broadcast to shape {grid}, got {given.shape}") from None
    return each.astype(DOUBLE, order="C").ravel()
