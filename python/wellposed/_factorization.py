"""The reusable singular value decomposition."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from . import _checks
from ._memory import require_memory
from ._native import core
from ._types import COMPLEX, DOUBLE, SINGLE, Array, DType, MatrixLike, common_type
from ._weights import Weights, as_weights
from .operators._base import Operator
from .operators._wrappers import Dense, as_operator


class Factorization:
    """WA = U diag(s) Vᴴ, from `factorize`. Pass it to any solver in place of A.

    It is immutable and picklable, threads may share it, and it does not refer to A or W.

    Attributes
    ----------
    U, s, V : read-only arrays of shapes (m, r), (r,) and (n, r), with s descending. r is the rank,
        or min(m, n) with `full=True`.
    rank : how many singular values stand above rounding error. Solvers use these alone.
    shape : the shape of A.
    """

    def __init__(self, factors: core.Factors, source: Operator, weights: Weights | None) -> None:
        self._factors, self._weights = factors, weights
        self._output, self._input, self._shape = source._output, source._input, source.shape
        self._unpack()

    def _unpack(self) -> None:
        self._U, self._s, self._V, self._rank = core.unpack_factors(self._factors)
        self._entry_type: DType = self._U.dtype

    @property
    def U(self) -> Array:
        return self._U

    @property
    def s(self) -> Array:
        return self._s

    @property
    def V(self) -> Array:
        return self._V

    @property
    def rank(self) -> int:
        return self._rank

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def _type_with(self, dtype: DType) -> DType:
        return common_type(dtype, self._entry_type)

    def _kernel(self, dtype: DType) -> core.Factors:
        return (
            self._complex_factors if dtype.itemsize > self._entry_type.itemsize else self._factors
        )

    @cached_property
    def _complex_factors(self) -> core.Factors:
        U, V = self._U.astype(COMPLEX), self._V.astype(COMPLEX)
        return core.pack_factors(U, self._s, V, self._rank)

    @cached_property
    def _operator(self) -> Operator:
        """WA, for the methods that do not filter."""
        if self._s.size == 0:
            return Dense(np.zeros((len(self._U), 1))) @ Dense(np.zeros((1, len(self._V))))
        return Dense(self._U) @ Dense(self._s[:, None] * self._V.conj().T)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_factors", "_complex_factors", "_operator")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._factors = core.pack_factors(self._U, self._s, self._V, self._rank)
        self._unpack()

    def __repr__(self) -> str:
        return f"<Factorization of shape {self._shape} and rank {self._rank}>"


def factorize(
    A: MatrixLike, *, weights: MatrixLike | None = None, full: bool = False
) -> Factorization:
    """Compute WA = U diag(s) Vᴴ once, for any number of solves.

    A matrix of low numerical rank r costs O(mnr), and a Hermitian one an eigendecomposition. The
    work is in double precision; for float32 input the rank reflects single precision.

    Parameters
    ----------
    A : a dense or sparse matrix, or an operator, which is formed as a dense matrix.
    weights : W, as a vector or a matrix. Solvers then apply it to b as well.
    full : keep all min(m, n) singular triplets, also those beyond the numerical rank.
    """
    full = _checks.flag("full", full)
    if isinstance(A, Factorization):
        if weights is not None or full:
            raise ValueError("A is already factorized; pass the matrix to change the options")
        return A
    operator = as_operator("A", A)
    checked = None if weights is None else as_weights(weights, operator._output, operator.shape[0])
    return decompose(operator, checked, full=full)


def decompose(A: Operator, weights: Weights | None, *, full: bool = False) -> Factorization:
    """`factorize` for checked arguments."""
    m, n = A.shape
    dtype = A._type_with(DOUBLE)
    require_memory(
        (4 * m * n + 4 * min(m, n) ** 2) * dtype.itemsize, f"the SVD of a {A.shape} matrix"
    )
    entries = (A if weights is None else weights.times_operator(A))._entries()
    precision = float(np.finfo(SINGLE).eps) if A.dtype == SINGLE else 0.0
    entries = entries.astype(common_type(entries.dtype, DOUBLE), copy=False)
    return Factorization(core.factorize(entries, full, precision), A, weights)
