"""Weights of several layers, by which a baseline and a real x become part of the misfit."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._runtime.native import core
from ..operators._base import Operator, flatten
from ..operators._real_parts import real_operator, real_parts
from ..operators._wrappers import Dense
from . import checks
from .types import COMPLEX, DOUBLE, Array, DType, Shape, common_type
from .weights import DiagonalWeights, MatrixWeights


class LayerRequest(NamedTuple):
    """What `solve` hands to a solver in the place of `weights`, still unchecked."""

    weights: Any
    baseline: Any
    real: Any


class _Projection(Operator):
    """Removes the span of some columns."""

    def __init__(self, columns: Array) -> None:
        super().__init__(columns.shape[:1], columns.shape[:1], columns.dtype)
        self._columns = columns

    def _build(self, dtype: DType) -> core.Operator:
        return core.baseline(self._columns.astype(dtype, copy=False))


@dataclass(eq=False)
class LayeredWeights:
    """W = (remove the baseline) · (stack real and imaginary parts) · scale · given"""

    given: DiagonalWeights | MatrixWeights | None
    scale: DiagonalWeights | None = None
    splits_complex: bool = False
    #: How many of the split data hold no noise, because all of b has one phase.
    lacking: int = 0
    #: N, before it is weighted.
    baseline: Array | None = None
    #: Whether A holds `given` already, as the operator of a Factorization does.
    is_given_in_A: bool = False

    @property
    def noisy_parts(self) -> int:
        """How many of a datum's real numbers share its noise."""
        return 2 if self.splits_complex and not self.lacking else 1

    @property
    def absent(self) -> Array | None:
        """Which data have no weight, if any."""
        layers = (self.given, self.scale)
        masks = [layer.absent for layer in layers if layer and layer.absent is not None]
        return np.logical_or.reduce(masks) if masks else None

    @property
    def missing(self) -> int:
        absent = 0 if self.absent is None else int(self.absent.sum())
        fitted = 0 if self.baseline is None else self.baseline.shape[1]
        return int(absent * self.noisy_parts + self.lacking + fitted)

    @property
    def diagonal(self) -> Array | None:
        layers = [layer for layer in (self.given, self.scale) if layer]
        factors = [layer.values for layer in layers if isinstance(layer, DiagonalWeights)]
        if not factors or len(factors) < len(layers):
            return None
        return np.tile(np.prod(factors, axis=0), 2 if self.splits_complex else 1)

    @property
    def baseline_leverage(self) -> Array | None:
        if self.baseline is None:
            return None
        basis = np.linalg.qr(self._weighted_baseline)[0]
        leverage: Array = np.sum(abs(basis) ** 2, axis=1)
        return leverage

    def scaled(self, scale: Array) -> LayeredWeights:
        if self.given:
            self.given.scaled(scale)  # refuses a matrix, and the loss of every datum
        return replace(
            self, scale=self.scale.scaled(scale) if self.scale else DiagonalWeights(scale)
        )

    def type_with(self, dtype: DType) -> DType:
        if self.splits_complex:
            return DOUBLE
        dtype = self.given.type_with(dtype) if self.given else dtype
        is_complex = self.baseline is not None and self.baseline.dtype.kind == "c"
        return COMPLEX if is_complex else dtype

    def times_operator(self, A: Operator) -> Operator:
        is_dense = A._is_stored
        for layer in (None if self.is_given_in_A else self.given, self.scale):
            A = layer.times_operator(A) if layer else A
        A = Dense(A._entries()) if is_dense else A
        A = real_operator(A) if self.splits_complex else A
        return A if self.baseline is None else self._removal.times_operator(A)

    def times_data(self, b: Array) -> Array:
        b = self._before_removal(b)
        return b if self.baseline is None else self._removal.times_data(b)

    def baseline_coefficients(self, A: Operator, b: Array, x: Array) -> Array:
        """The c that minimizes the misfit of Ax + Nc, with one column for each of b."""
        fitted = replace(self, baseline=None).times_operator(A)._multiply(x)
        residual = self._before_removal(b).reshape(fitted.shape) - fitted
        columns = self._weighted_baseline
        dtype = common_type(common_type(residual.dtype, columns.dtype), DOUBLE)
        return core.baseline_coefficients(columns.astype(dtype), residual.astype(dtype, copy=False))

    def _before_removal(self, b: Array) -> Array:
        for layer in (self.given, self.scale):
            b = layer.times_data(b) if layer else b
        return real_parts(b) if self.splits_complex else b

    @cached_property
    def _weighted_baseline(self) -> Array:
        assert self.baseline is not None
        return self._before_removal(self.baseline)

    @cached_property
    def _removal(self) -> MatrixWeights:
        projection = _Projection(self._weighted_baseline)
        if projection.dtype.kind != "c":
            projection._entry_type = None  # it serves single precision too
        return MatrixWeights(projection)


def as_baseline(value: Any, layout: Shape) -> Array | None:
    """The columns N, from themselves or from the degree of a polynomial."""
    if value is None:
        return None
    if np.ndim(value) == 0:
        return _powers(checks.integer("baseline", value, 0, max(layout) - 1), layout)
    columns = flatten("baseline", checks.array("baseline", value), layout)[0]
    return columns.reshape(len(columns), -1).astype(common_type(columns.dtype, DOUBLE))


def _powers(degree: int, layout: Shape) -> Array:
    """Products of powers of coordinates that run from −1 to 1, in the order of their degree."""
    axes = [t.ravel() for t in np.meshgrid(*(np.linspace(-1, 1, n) for n in layout), indexing="ij")]
    varying = [t for t, length in zip(axes, layout, strict=True) if length > 1]
    terms = [
        math.prod(factors, start=np.ones(math.prod(layout)))
        for total in range(degree + 1)
        for factors in itertools.combinations_with_replacement(varying, total)
    ]
    return np.column_stack(terms)
