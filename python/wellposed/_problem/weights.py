"""The matrix W of the misfit ‖W(Ax − b)‖."""

from __future__ import annotations

import copy
from typing import Any, Protocol

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike

from .._runtime.native import core
from ..operators._base import Operator
from ..operators._wrappers import Dense, as_operator, is_operator
from . import checks
from .types import DOUBLE, Array, DType, Shape, common_type, real_type

#: What single precision may leave in a covariance matrix, relative to its largest entry.
_ASYMMETRY = 1e-6


class RowScaled(Operator):
    """diag(scale)·A"""

    def __init__(self, inner: Operator, scale: Array) -> None:
        super().__init__(inner._output, inner._input, inner._entry_type)
        self._inner, self._scale, self._has_rows = inner, scale, inner._has_rows
        self._is_stored = inner._is_stored

    def _build(self, dtype: DType) -> core.Operator:
        return core.scale_rows(self._inner._kernel(dtype), self._scale.astype(real_type(dtype)))

    def _dense(self) -> Array:
        entries: Array = self._scale[:, None] * self._inner._entries()
        return entries


class Weights(Protocol):
    """W, in any of its forms."""

    @property
    def missing(self) -> int:
        """How many of the weighted data are zero whatever b is."""

    @property
    def absent(self) -> Array | None:
        """Which entries of b have no weight, if any."""

    @property
    def diagonal(self) -> Array | None:
        """The factor of each entry of Wb, unless there are none or W mixes the data."""

    @property
    def baseline_leverage(self) -> Array | None:
        """The leverage of each entry of Wb on a baseline, if W removes one."""

    def scaled(self, scale: Array) -> Weights:
        """With a further factor for each datum."""

    def type_with(self, dtype: DType) -> DType:
        """The type of Wb."""

    def times_operator(self, A: Operator) -> Operator: ...
    def times_data(self, b: Array) -> Array: ...


class DiagonalWeights:
    """One weight for each datum. A zero marks a missing one."""

    baseline_leverage = None

    def __init__(self, values: Array) -> None:
        self.values = self.diagonal = values
        self.missing = values.size - int(np.count_nonzero(values))
        if self.missing == values.size:
            raise ValueError("every datum is missing: b is all masked, or the weights are all zero")
        self.absent: Array | None = values == 0 if self.missing else None

    def scaled(self, scale: Array) -> DiagonalWeights:
        return DiagonalWeights(self.values * scale)

    def type_with(self, dtype: DType) -> DType:
        return dtype

    def times_operator(self, A: Operator) -> Operator:
        return RowScaled(A, self.values)

    def times_data(self, b: Array) -> Array:
        values = self.values.astype(real_type(b.dtype), copy=False)
        weighted: Array = (values if b.ndim == 1 else values[:, None]) * b
        return weighted


class MatrixWeights:
    """A general W, which mixes the data."""

    missing = 0
    absent = diagonal = baseline_leverage = None

    def __init__(self, matrix: Operator) -> None:
        self.matrix = matrix
        self._needs_real_x = matrix._needs_real_x

    def scaled(self, scale: Array) -> MatrixWeights:
        raise ValueError(
            "b cannot have masked entries, or a noise_std for each, when the weights are a matrix"
        )

    def type_with(self, dtype: DType) -> DType:
        return self.matrix._type_with(dtype)

    def times_operator(self, A: Operator) -> Operator:
        return Dense(self.matrix._multiply(A._entries())) if A._is_stored else self.matrix @ A

    def times_data(self, b: Array) -> Array:
        return self.matrix._multiply(b)


def as_weights(value: Any, layout: Shape, m: int) -> DiagonalWeights | MatrixWeights:
    """Checks `weights` for m data, which may form an image. Only a dense matrix is not copied."""
    if isinstance(value, DiagonalWeights):
        value = value.values
    elif isinstance(value, MatrixWeights):
        value = value.matrix
    if not is_operator(value):
        value = checks.array("weights", value)
        if value.shape in (layout, (m,), (m, 1), ()):
            values = np.broadcast_to(checks.array("weights", value, real=True).ravel(), m)
            if values.min() < 0:
                raise ValueError(f"weights must be at least 0, got {values.min():g}")
            return DiagonalWeights(values.astype(np.float64))
    elif scipy.sparse.issparse(value):
        value = copy.deepcopy(value)
    if len(value.shape) != 2 or value.shape[1] != m:
        raise ValueError(
            f"weights must have shape {layout}, or be a matrix with {m} columns; got "
            f"{value.shape}. Weights of the shape of b need an axis, as in solve(A, b, axis=0)"
        )
    if (diagonal := _diagonal_entries(value)) is not None:
        return DiagonalWeights(diagonal)
    return MatrixWeights(as_operator("weights", value))


def diagonal_of(weights: Weights | None) -> Array | None:
    """The weight of each datum, if that is all that W holds."""
    return weights.values if isinstance(weights, DiagonalWeights) else None


def _diagonal_entries(matrix: Any) -> Array | None:
    """That of a matrix which only scales each datum. The rules can then read the data in order."""
    is_sparse = scipy.sparse.issparse(matrix)
    if not (is_sparse or isinstance(matrix, np.ndarray)) or matrix.shape[0] != matrix.shape[1]:
        return None
    diagonal = matrix.diagonal()
    if diagonal.dtype.kind == "c" or not ((diagonal >= 0) & np.isfinite(diagonal)).all():
        return None
    entries = matrix.count_nonzero() if is_sparse else np.count_nonzero(matrix)
    return diagonal.astype(np.float64) if entries == np.count_nonzero(diagonal) > 0 else None


def whitening(cov: ArrayLike) -> Array:
    """The weights W that make noise of this covariance white, with `noise_std` 1: W cov Wᴴ = I.

    Parameters
    ----------
    cov : a positive definite matrix, for which W is the inverse of its lower Cholesky factor, or a
        vector of variances, for which W is a vector.

    Examples
    --------
    >>> W = wp.whitening([[4.0, 0.0], [0.0, 25.0]])
    >>> W @ np.array([2.0, 5.0])
    array([1., 1.])
    """
    given = checks.array("cov", cov)
    given = given.astype(common_type(given.dtype, DOUBLE), copy=False)
    if given.ndim == 1:
        if given.dtype.kind == "c" or given.min() <= 0:
            raise ValueError("the variances in cov must be positive")
        return np.asarray(given**-0.5)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"cov must be a vector or a square matrix, got shape {given.shape}")
    if np.abs(given - given.conj().T).max() > _ASYMMETRY * np.abs(given).max():
        raise ValueError("cov must be symmetric, or Hermitian if it is complex")
    try:
        factor = scipy.linalg.cholesky(given, lower=True)
    except np.linalg.LinAlgError:
        raise ValueError(
            "cov must be positive definite; add a small multiple of the identity"
        ) from None
    return np.asarray(scipy.linalg.solve_triangular(factor, np.eye(len(factor)), lower=True))
