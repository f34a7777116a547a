"""The arguments that all solvers share, checked once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._spectral.factorization import Factorization
from ..operators._base import Operator, flatten
from ..operators._distributed import Distributed
from ..operators._mask import Selection
from ..operators._wrappers import as_operator, as_penalty, is_dask_array
from . import checks
from .constraints import as_constraints
from .types import Array, DType, PerColumn, Shape, select_columns
from .weights import DiagonalWeights, MatrixWeights, Weights, as_weights

#: What stands for A once it is checked.
Model: TypeAlias = Operator | Factorization


class Problem(NamedTuple):
    """Minimize ‖W(Ax − b)‖ with the penalty ‖L(x − guess)‖, under constraints. From `as_problem`.

    If A is a Factorization, `weights` and `L` are its own, and it has been weighted already.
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
    #: The lower and the upper bounds, as two columns.
    bounds: Array | None
    #: Gx ≥ 0
    G: Array | None

    @property
    def columns(self) -> int:
        return 1 if self.b.ndim == 1 else int(self.b.shape[1])

    @property
    def missing(self) -> int:
        """How many data have no weight."""
        return 0 if self.weights is None else self.weights.missing

    @property
    def is_constrained(self) -> bool:
        return self.bounds is not None or self.G is not None

    def operator(self) -> Operator:
        """WA"""
        if isinstance(self.A, Factorization):
            return self.A._operator
        return self.A if self.weights is None else self.weights.times_operator(self.A)

    def weighted_data(self, dtype: DType) -> Array:
        """Wb"""
        b = self.b if self.b.dtype is dtype else self.b.astype(dtype, copy=False)
        return b if self.weights is None else self.weights.times_data(b)

    def guess_as(self, dtype: DType) -> Array | None:
        return None if self.guess is None else self.guess.astype(dtype, copy=False)

    def select(self, columns: Array) -> Problem:
        """The same problem for some of its columns."""
        m, guess = len(self.b), self.guess
        if guess is not None and guess.shape[1:] == (self.columns,):
            guess = guess[:, columns]
        return self._replace(
            b=self.b.reshape(m, -1)[:, columns],
            gaps=None if self.gaps is None else self.gaps.reshape(m, -1)[:, columns],
            guess=guess,
            noise_std=select_columns(self.noise_std, columns),
        )

    def parts_without_gaps(self) -> Iterator[tuple[Array, Problem]]:
        """The columns that have the same masked entries, and their problem with no weight there."""
        if self.gaps is None:
            yield np.arange(self.columns), self
            return
        groups: dict[bytes, list[int]] = {}
        for j, column in enumerate(self.gaps.reshape(len(self.b), -1).T):
            groups.setdefault(column.tobytes(), []).append(j)
        for pattern, members in groups.items():
            columns = np.array(members)
            yield columns, self.select(columns)._leave_out(np.frombuffer(pattern, bool))

    def _leave_out(self, gaps: Array) -> Problem:
        if not gaps.any():
            return self._replace(gaps=None)
        if isinstance(self.weights, MatrixWeights):
            raise ValueError("b cannot have masked entries when the weights are a matrix")
        scale = ~gaps * (1.0 if self.weights is None else self.weights.values)
        if not isinstance(self.A, Factorization):
            return self._replace(gaps=None, weights=DiagonalWeights(scale))
        # The factors are those of WA, so W goes into b, and the new weights only mark the gaps.
        b = self.weighted_data(self.A._type_with(self.b.dtype))
        present = DiagonalWeights(np.sign(scale))
        return self._replace(A=self.A._operator, b=b, gaps=None, weights=present)


def as_model(A: Any) -> Model:
    if isinstance(A, Factorization):
        return A
    return Distributed(A) if is_dask_array(A) else as_operator("A", A)


def as_problem(
    A: Any,
    b: Any,
    *,
    L: Any = None,
    weights: Any = None,
    noise_std: Any = None,
    prior: Any = None,
    x0: Any = None,
    bounds: Any = None,
    constraints: Any = None,
) -> Problem:
    """Checks the arguments, which are those of the public solvers."""
    if isinstance(A, Factorization):
        if weights is not None or L is not None:
            raise ValueError("A is already factorized; give L and the weights to factorize instead")
        weights, L = A._weights, A._L
    else:
        A = as_model(A)
        weights = None if weights is None else as_weights(weights, A._output, A.shape[0])
        L = None if L is None else as_penalty(L, A.shape[1])
        if isinstance(A, Selection):
            b = A.kept_part(b)

    gaps = None
    if weights is not None or type(b) is not np.ndarray:
        b, gaps = _zero_missing(b, weights, A._output)
    b = checks.array("b", b)
    batch: Shape | None = ()
    if b.ndim > 1 or b.shape != A._output:
        b, batch = flatten("b", b, A._output)
    columns = 1 if b.ndim == 1 else b.shape[1]
    if noise_std is not None:
        noise_std = checks.per_column("noise_std", noise_std, columns)

    guess = G = None
    if prior is not None:
        guess = _as_guess("prior", prior, A, columns)
    elif x0 is not None:
        guess = _as_guess("x0", x0, A, columns)
    if bounds is not None or constraints is not None:
        bounds, G = as_constraints(bounds, constraints, A._input)
    return Problem(A, b, batch, gaps, weights, L, guess, noise_std, bounds, G)


def _zero_missing(b: Any, weights: Weights | None, layout: Shape) -> tuple[Array, Array | None]:
    """b with zeros where it is masked or has no weight, and its flat mask if it has one."""
    gaps = None
    if np.ma.is_masked(b):
        gaps = flatten("b", np.ma.getmaskarray(b), layout)[0].copy()
        b = b.filled(0)
    b = checks.packed("b", b)
    if isinstance(weights, DiagonalWeights) and weights.missing:
        flat = flatten("b", b, layout)[0].copy()
        flat[weights.values == 0] = 0
        b = flat.reshape(b.shape)
    return b, gaps


def _as_guess(name: str, value: Any, A: Model, columns: int) -> Array:
    """From a number, one x, or one for each column."""
    given = checks.array(name, value)
    if given.ndim == 0:
        return np.full(A.shape[1], given)
    guess = flatten(name, given, A._input)[0]
    if guess.shape[1:] not in ((), (1,), (columns,)):
        raise ValueError(
            f"{name} must have one column, or as many as b ({columns}); got shape {given.shape}"
        )
    return guess
