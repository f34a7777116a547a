"""Gravity and magnetic surveys."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE, Array, DType
from .._runtime.native import core
from ._base import Operator, Surveys
from ._difference import difference
from ._wrappers import for_complex_vectors


class Prisms(Operator):
    """The field of a mesh of cells at some stations. Without an inducing field it is gravity."""

    _is_survey = True

    def __init__(
        self,
        stations: ArrayLike,
        edges: Sequence[ArrayLike],
        active: ArrayLike | None,
        field: Array | None,
    ) -> None:
        self._stations = checks.array("stations", stations, real=True).astype(DOUBLE)
        if self._stations.ndim != 2 or self._stations.shape[1] != 3:
            raise ValueError(
                f"stations must have shape (m, 3): east, north and up; got {self._stations.shape}"
            )
        if not isinstance(edges, list | tuple | np.ndarray) or len(edges) != 3:
            raise ValueError(
                "edges must be three vectors: those of the cells to the east, north and up"
            )
        self._edges = tuple(
            checks.vector("edges", axis, real=True).astype(DOUBLE) for axis in edges
        )
        grid = tuple(len(axis) - 1 for axis in reversed(self._edges))
        super().__init__(self._stations.shape[:1], grid, DOUBLE)
        self._field = field
        if active is not None:
            given = checks.array("active", active, real=True)
            if given.shape not in (grid, self.shape[1:]):
                raise ValueError(
                    f"active must have shape {grid}, which is (up, north, east); got {given.shape}"
                )
            if not np.isin(given, (0, 1)).all():
                raise ValueError("active must hold only True and False")
            self._inactive = given.ravel() == 0
        kernel = self._kernel(DOUBLE)
        self._has_rows = self._is_stored = core.is_stored(kernel)
        self._has_data_grid = core.has_data_grid(kernel)

    def _build(self, dtype: DType) -> core.Operator:
        if dtype.kind == "c":
            return for_complex_vectors(self._kernel(DOUBLE), self.shape)
        active = None if self._inactive is None else ~self._inactive
        return core.prisms(self._stations, self._edges, active, self._field)

    def _surveys(self, weights: Array) -> Surveys:
        return [(self, weights.astype(DOUBLE))]

    def _penalty_for(self, surveys: Surveys) -> Operator:
        return _SensitivityPenalty(surveys)


class _SensitivityPenalty(Operator):
    """Smallness and smoothness of w·x, where w² is each cell's sensitivity."""

    _has_rows = True
    _penalty_name = "smallness and smoothness"

    def __init__(self, surveys: Surveys) -> None:
        A = surveys[0][0]
        size = A.shape[1]
        super().__init__((size + sum(size - size // side for side in A._input),), A._input, DOUBLE)
        self._sources = surveys

    def _build(self, dtype: DType) -> core.Operator:
        if dtype.kind == "c":
            return for_complex_vectors(self._kernel(DOUBLE), self.shape)
        kernel = core.joint_penalty([(A._kernel(DOUBLE), weights) for A, weights in self._sources])
        # Without their matrices, which a Solution would keep alive.
        self._sources = [(copy.copy(A), weights) for A, weights in self._sources]
        return kernel

    def _penalty_form(self) -> core.PenaltyForm:
        """The weights have no say in that, and take a pass over A."""
        return (
            difference(self._input)._penalty_form()
            if self.shape[1] > 1
            else core.PenaltyForm.banded
        )


class Gravity(Prisms):
    """From the density of each cell in kg/m³ to the downward gravity at each station in mGal.

    If the stations lie at one height, on a grid with the cells' own even spacing, the products go
    by FFT. Otherwise the operator holds its dense matrix. Its `L="auto"` is smallness and
    smoothness, weighted by each cell's sensitivity.

    Parameters
    ----------
    stations : shape (m, 3): east, north and up, in metres.
    edges : three increasing vectors, with the edges of the cells to the east, north and up. x has
        the shape (up, north, east).
    active : False for the cells of air above the ground, in which a solution is zero.

    Examples
    --------
    >>> A = wp.operators.Gravity([[20, -30, 10]], ([-100, 100], [-150, 150], [-300, -50]))
    >>> (A @ [1000]).round(4)
    array([2.4367])
    """

    def __init__(
        self, stations: ArrayLike, edges: Sequence[ArrayLike], *, active: ArrayLike | None = None
    ) -> None:
        super().__init__(stations, edges, active, None)


class Magnetic(Prisms):
    """From the susceptibility of each cell in SI units to the total-field anomaly in nT.

    The Earth's field alone magnetizes the cells: they have no remanence, and do not affect each
    other. No station may lie in or on an active cell.

    Parameters
    ----------
    field : the Earth's field: its strength in nT, its inclination in degrees below the horizontal,
        and its declination in degrees east of north.

    The other arguments are those of `Gravity`.

    Examples
    --------
    >>> edges = ([-100, 100], [-150, 150], [-300, -50])
    >>> A = wp.operators.Magnetic([[20, -30, 10]], edges, field=(50000, 60, 20))
    >>> (A @ [0.05]).round(2)
    array([418.68])
    """

    def __init__(
        self,
        stations: ArrayLike,
        edges: Sequence[ArrayLike],
        *,
        field: ArrayLike,
        active: ArrayLike | None = None,
    ) -> None:
        numbers = checks.vector("field", field, real=True).astype(DOUBLE)
        if numbers.size != 3:
            raise ValueError(f"field must be (nT, inclination, declination), got {field!r}")
        super().__init__(stations, edges, active, numbers)
