"""The record of a checked problem, and what follows from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._runtime.native import core
from .._spectral.factorization import Factorization
from ..operators._automatic import Undecided
from ..operators._base import Operator
from ..operators._real_parts import RealParts
from ..operators._wrappers import (
    Dense,
    require_matrices,
)
from . import checks
from .layered import LayeredWeights
from .own import Stack
from .parts import Parts
from .types import Array, DType, PerColumn, Shape, select_columns
from .weights import DiagonalWeights, MatrixWeights, Weights

#: What stands for A once it is checked.
Model: TypeAlias = Operator | Factorization


class Problem(NamedTuple):
    """Minimize ‖W(Ax − b)‖ with the penalty ‖L(x − guess)‖, under constraints. From `as_problem`.

    A kernel takes only a plain problem: see `plain_parts`. If its A is a Factorization, `weights`
    and `L` are that one's own, and it has been weighted already.
    """

    A: Model
    #: A vector, or one column for each item of a batch. It is zero where a datum is missing.
    b: Array
    #: () or (K,) if b came in the layout of A's output, and None if it came flat.
    batch: Shape | None
    #: Which entries of b are masked, if any are.
    gaps: Array | None
    weights: Weights | None
    L: Operator | None
    #: The prior or the starting point: a vector, one column, or one for each column of b.
    guess: Array | None
    noise_std: PerColumn | None
    #: The lower and the upper bounds, as two columns. With a pair for each of b: (n, K, 2).
    bounds: Array | None
    #: Gx ≥ 0
    G: Array | None
    #: Σx
    total: PerColumn | None = None
    #: A further weight for each datum: one column, or one for each column of b.
    scales: Array | None = None
    #: Whether x must be real even if something else is complex.
    is_real: bool = False
    #: b as it was given, if it has yet to be scanned for NaN and infinity.
    unscanned: Array | None = None
    #: A guess at x that only saves steps, in the same forms as `guess`.
    start: Array | None = None
    #: Set if b came as a list of data sets, each with its own noise level.
    parts: Parts | None = None

    @property
    def columns(self) -> int:
        return 1 if self.b.ndim == 1 else int(self.b.shape[1])

    @property
    def missing(self) -> int:
        """How many entries of Wb hold no noise: data without weight, and a part that b lacks."""
        return 0 if self.weights is None else self.weights.missing

    @property
    def is_constrained(self) -> bool:
        return self.bounds is not None or self.G is not None or self.total is not None

    @property
    def is_penalty_undecided(self) -> bool:
        return type(self.L) is Undecided

    @property
    def has_own_model(self) -> bool:
        """Whether the columns each have a matrix or bounds of their own."""
        return type(self.A) is Stack or (self.bounds is not None and self.bounds.ndim == 3)

    @property
    def has_own_scales(self) -> bool:
        return self.scales is not None and self.scales.shape[1] > 1

    @property
    def is_plain(self) -> bool:
        """Whether all columns have one matrix, bounds and weights, and a Factorization has too."""
        if self.gaps is not None or self.scales is not None or self.has_own_model:
            return False
        return not isinstance(self.A, Factorization) or self.weights is self.A._weights

    @property
    def splits_complex(self) -> bool:
        """Whether each complex datum becomes two real ones."""
        return isinstance(self.weights, LayeredWeights) and self.weights.splits_complex

    @property
    def has_baseline(self) -> bool:
        return isinstance(self.weights, LayeredWeights) and self.weights.baseline is not None

    @property
    def most_terms(self) -> int:
        """How many singular values there can be."""
        m, n = self.A.shape
        return min(2 * m if self.splits_complex else m, n)

    @property
    def noise_ratio(self) -> float:
        """The standard deviation of a datum over that of an entry of Wb."""
        return (
            math.sqrt(self.weights.noisy_parts) if isinstance(self.weights, LayeredWeights) else 1.0
        )

    def weighted_noise(self) -> PerColumn | None:
        """The standard deviation of an entry of Wb."""
        return None if self.noise_std is None else self.noise_std / self.noise_ratio

    def penalty_for(self, L: Operator) -> Operator:
        """L itself, or its two parts if it is complex and x is real."""
        if self.is_real and L.dtype.kind == "c":
            return RealParts(L)
        require_matrices(L=L)
        return L

    def unconstrained(self) -> Problem:
        return self._replace(bounds=None, G=None, total=None)

    def operator(self) -> Operator:
        """WA"""
        if isinstance(self.A, Factorization):
            return self.A._operator
        return self.A if self.weights is None else self.weights.times_operator(self.A)

    def weighted_data(self, dtype: DType) -> Array:
        """Wb"""
        is_ready = self.b.dtype is dtype or self.splits_complex
        b = self.b if is_ready else self.b.astype(dtype, copy=False)
        return b if self.weights is None else self.weights.times_data(b)

    def guess_as(self, dtype: DType) -> Array | None:
        return None if self.guess is None else self.guess.astype(dtype, copy=False)

    def start_as(self, dtype: DType) -> Array | None:
        if self.start is None:
            return None
        return (self.start if dtype.kind == "c" else self.start.real).astype(dtype, copy=False)

    def select(self, columns: Array) -> Problem:
        """The same problem for some of its columns."""

        def own(values: Array | None) -> Array | None:
            varies = values is not None and values.shape[1:] == (self.columns,)
            return values[:, columns] if values is not None and varies else values

        m, bounds = len(self.b), self.bounds
        return self._replace(
            A=Stack(self.A.matrices[columns]) if isinstance(self.A, Stack) else self.A,
            b=self.b.reshape(m, -1)[:, columns],
            gaps=None if self.gaps is None else self.gaps.reshape(m, -1)[:, columns],
            guess=own(self.guess),
            noise_std=select_columns(self.noise_std, columns),
            bounds=bounds
            if bounds is None or bounds.ndim == 2
            else np.asfortranarray(bounds[:, columns]),
            total=select_columns(self.total, columns),
            scales=own(self.scales),
            start=own(self.start),
        )

    def factors(self) -> Array | None:
        """The scales, with zeros in the gaps."""
        if self.gaps is None:
            return self.scales
        present = ~self.gaps.reshape(len(self.b), -1)
        factors: Array = present.astype(float) if self.scales is None else present * self.scales
        return factors

    def plain_parts(self) -> Iterator[tuple[Array, Problem]]:
        """The columns that can be solved together, and their problem. Gaps get no weight.

        In a batch, those with no data or with a matrix that is not finite are left out.
        """
        factors = self.factors()
        for columns in self._groups(factors):
            part = self if len(columns) == self.columns else self.select(columns)
            if part.bounds is not None and part.bounds.ndim == 3:
                part = part._replace(bounds=part.bounds[:, 0])
            if isinstance(part.A, Stack):
                matrix = checks.packed("A", part.A.matrices[0])
                if not core.all_finite(matrix):
                    continue
                part = part._replace(A=Dense(matrix))
            scale = None if factors is None else factors[:, min(columns[0], factors.shape[1] - 1)]
            if scale is None or self.b.ndim == 1 or self._has_data(scale):
                scale = None if scale is None or (scale == 1).all() else scale.copy()
                yield columns, part._replace(gaps=None, scales=None)._rescaled(scale)

    def _groups(self, factors: Array | None) -> list[Array]:
        everything = np.arange(self.columns)
        if self.has_own_model:
            return list(everything[:, None])
        if factors is None or (factors == factors[:, :1]).all():
            return [everything]
        groups: dict[bytes, list[int]] = {}
        for j, column in enumerate(factors.T):
            groups.setdefault(column.tobytes(), []).append(j)
        return [np.array(members) for members in groups.values()]

    def _has_data(self, scale: Array) -> bool:
        """Whether any data are left beyond those that a baseline takes."""
        absent = None if self.weights is None else self.weights.absent
        present = np.count_nonzero(scale if absent is None else scale[~absent])
        baseline = self.weights.baseline if isinstance(self.weights, LayeredWeights) else None
        parts = 2 if self.splits_complex else 1
        return bool(parts * present > (0 if baseline is None else baseline.shape[1]))

    def _rescaled(self, scale: Array | None) -> Problem:
        A, weights = self.A, self.weights
        if isinstance(A, Factorization) and not (scale is None and weights is A._weights):
            # The factors are those of WA, so they now serve only as that matrix.
            A = A._operator
            weights = replace(as_layered(weights), is_given_in_A=True)
        if scale is not None:
            weights = DiagonalWeights(scale) if weights is None else weights.scaled(scale)
        return self._replace(A=A, weights=weights)


def as_layered(weights: Weights | None) -> LayeredWeights:
    if isinstance(weights, LayeredWeights):
        return weights
    assert weights is None or isinstance(weights, DiagonalWeights | MatrixWeights)
    return LayeredWeights(weights)
