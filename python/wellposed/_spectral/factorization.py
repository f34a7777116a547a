"""The reusable singular value decomposition."""

from __future__ import annotations

import copy
from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from .._problem import checks
from .._problem.types import COMPLEX, DOUBLE, Array, DType, MatrixLike, common_type
from .._problem.weights import MatrixWeights, Weights, as_weights, diagonal_of
from .._runtime.native import core
from ..operators._automatic import Undecided, penalty_from
from ..operators._base import Operator
from ..operators._wrappers import Dense, as_operator, require_matrices, with_rows

#: The most set-ups for bounds that a factorization keeps, for several threads or several bounds.
_KEPT_FILTERS = 8


class Factorization:
    """WA = U diag(s) Vᴴ, from `factorize`. Pass it to any solver in place of A.

    It is immutable and picklable, threads may share it, and it does not refer to A or W.

    Attributes
    ----------
    U, s, V : read-only arrays of shapes (m, r), (r,) and (n, r), with s descending. r is the rank,
        or min(m, n) with `full=True`.
    rank : how many singular values stand above rounding error. Solvers use these alone.
    shape : the shape of A.

    With a penalty L, s holds the finite generalized singular values, WAV = U diag(s), and LV has
    orthonormal columns. The null space of L is kept apart, and `rank` does not count it. With
    "auto" for a signal, they are the factors of A alone.
    """

    def __init__(
        self, factors: core.Factorization, A: Operator, L: Operator | None, weights: Weights | None
    ) -> None:
        self._factors, self._L, self._weights = factors, L, weights
        self._output, self._input, self._shape = A._output, A._input, A.shape
        self._inactive, self._is_survey = A._inactive, A._is_survey
        self._unpack()

    def _unpack(self) -> None:
        # As `SvdData` in svd_data.hpp describes them.
        parts = core.unpack_factors(self._factors)
        self._U, self._s, self._V, self._Z = parts["U"], parts["s"], parts["V"], parts["Z"]
        self._rank, self._nullity = parts["rank"], parts["nullity"]
        self._entry_type: DType = self._U.dtype
        self._idle_filters: deque[tuple[Array, core.BoundedFilter]] = deque(maxlen=_KEPT_FILTERS)

    def _pack(self, dtype: DType) -> core.Factorization:
        U, V, Z = (part.astype(dtype, copy=False) for part in (self._U, self._V, self._Z))
        rest = (*_weighting(self._weights), self._is_survey, isinstance(self._L, Undecided))
        return core.pack_factors(U, self._s, V, self._rank, self._nullity, Z, *rest)

    @property
    def U(self) -> Array:
        return self._U[:, self._nullity :]

    @property
    def s(self) -> Array:
        return self._s

    @property
    def V(self) -> Array:
        return self._V[:, self._nullity :]

    @property
    def rank(self) -> int:
        return self._rank

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def _singular_values(self) -> Array:
        return self._s[: self._rank]

    def _type_with(self, dtype: DType) -> DType:
        return dtype if dtype is self._entry_type else common_type(dtype, self._entry_type)

    def _kernel(self, dtype: DType) -> core.Factorization:
        if dtype is self._entry_type or dtype.itemsize <= self._entry_type.itemsize:
            return self._factors
        return self._complex_factors

    def _take_bounded_filter(self, bounds: Array) -> core.BoundedFilter:
        """One for this thread alone. It is set up only if none that is idle has these bounds."""
        for _ in range(len(self._idle_filters)):
            try:
                kept, solver = self._idle_filters.pop()
            except IndexError:  # another thread came first
                break
            if kept is bounds or np.array_equal(kept, bounds):
                return solver
            self._idle_filters.appendleft((kept, solver))
        L = None if self._L is None else self._L._kernel(DOUBLE)
        return core.BoundedFilter(self._factors, L, bounds)

    def _keep_bounded_filter(self, bounds: Array, solver: core.BoundedFilter) -> None:
        self._idle_filters.append((bounds, solver))

    def _with_penalty(self, L: Operator | None) -> Factorization:
        """For the same A and weights."""
        other = copy.copy(self)
        entries = self._operator._entries()
        penalty = None if L is None else L._kernel(self._entry_type)
        other._factors = core.factorize(
            entries, penalty, False, 0, *_weighting(self._weights), self._is_survey
        )
        other._L = L
        other._unpack()
        return other

    @cached_property
    def _complex_factors(self) -> core.Factorization:
        return self._pack(COMPLEX)

    @cached_property
    def _operator(self) -> Operator:
        """WA, for the methods that do not filter."""
        if self._U.size == 0:
            return Dense(np.zeros((len(self._U), 1))) @ Dense(np.zeros((1, len(self._V))))
        Z = self._V * self._s if self._Z.size == 0 else self._Z
        # An empty row of A comes back as rounding error, which ART and SIRT would scale up to 1.
        sizes = abs(Z).max(axis=0)
        rounding = np.finfo(DOUBLE).eps * max(self._shape) * sizes.max()
        is_empty = abs(self._U) @ sizes < rounding
        U = np.where(is_empty[:, None], 0, self._U) if is_empty.any() else self._U
        product = Dense(U) @ Dense(Z).H
        product._input, product._inactive = self._input, self._inactive
        product._is_survey = self._is_survey
        return product

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_factors", "_complex_factors", "_operator", "_idle_filters")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._factors = self._pack(self._U.dtype)
        self._unpack()

    def __repr__(self) -> str:
        return f"<Factorization of shape {self._shape} and rank {self._rank}>"


def factorize(
    A: MatrixLike,
    L: MatrixLike | str | None = None,
    *,
    weights: MatrixLike | None = None,
    full: bool = False,
) -> Factorization:
    """Compute WA = U diag(s) Vᴴ once, for any number of solves.

    A matrix of low numerical rank r costs O(mnr), and a Hermitian or real square Toeplitz one an
    eigendecomposition. The work is in double precision; for float32 input the rank reflects single
    precision.

    Parameters
    ----------
    A : a dense or sparse matrix, or an operator, which is formed as a dense matrix.
    L : the penalty, in any of those forms. A banded one adds little to the cost. With "auto",
        each b chooses its own, as in `solve`, and the first solve completes the set-up.
    weights : W, as a vector or a matrix. Solvers then apply it to b as well.
    full : keep all min(m, n) singular triplets, also those beyond the numerical rank.

    Examples
    --------
    >>> F = wp.factorize(np.diag([2.0, 0.5]))
    >>> F.s, wp.tikhonov(F, [2, 1], 1).x
    (array([2. , 0.5]), array([0.8, 0.4]))
    """
    full = checks.flag("full", full)
    if isinstance(A, Factorization):
        if L is not None or weights is not None or full:
            raise ValueError("A is already factorized; pass the matrix to change the options")
        return A
    operator = as_operator("A", A)
    checked = None if weights is None else as_weights(weights, operator._output, operator.shape[0])
    if isinstance(checked, MatrixWeights) and isinstance(checked.matrix, Dense):
        checked = copy.deepcopy(checked)
    penalty = None if L is None else penalty_from(L, operator, diagonal_of(checked))
    require_matrices(A=operator, L=penalty, weights=checked)
    return decompose(operator, penalty, checked, full=full)


def _weighting(weights: Weights | None) -> tuple[Array | None, Array | None]:
    """What the rules need to know of the weights that the factors hold."""
    return (None, None) if weights is None else (weights.diagonal, weights.baseline_leverage)


def precision_of(A: Operator) -> float:
    """The relative rounding error of the entries."""
    return float(np.finfo(A.dtype).eps)


def require_svd_memory(A: Operator) -> None:
    core.require_svd_memory(*A.shape, A._type_with(DOUBLE).itemsize)


def decompose(
    A: Operator, L: Operator | None, weights: Weights | None, *, full: bool = False
) -> Factorization:
    """`factorize` for checked arguments."""
    require_svd_memory(A)
    entries = (A if weights is None else weights.times_operator(A))._entries()
    dtype = common_type(entries.dtype, DOUBLE)
    if L is not None:
        L = copy.deepcopy(with_rows(L))  # kept for the solvers that do not filter
        dtype = L._type_with(dtype)
    penalty = None if L is None else L._kernel(dtype)
    factors = core.factorize(
        entries.astype(dtype, copy=False),
        penalty,
        full,
        precision_of(A),
        *_weighting(weights),
        A._is_survey,
    )
    return Factorization(factors, A, L, weights)
