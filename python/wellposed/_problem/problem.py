"""The arguments that all solvers share, checked once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._runtime.doubts import warn_caller
from .._runtime.native import core
from .._spectral.factorization import Factorization
from ..operators._automatic import Undecided, penalty_from
from ..operators._base import Operator, flatten
from ..operators._distributed import Distributed
from ..operators._mask import Selection
from ..operators._real_parts import RealParts
from ..operators._wrappers import (
    Dense,
    as_operator,
    as_penalty,
    is_dask_array,
    needs_real_x,
    require_matrices,
)
from . import checks
from .constraints import as_constraints
from .layered import LayeredWeights, LayerRequest, as_baseline
from .own import OwnWeights, Stack
from .parts import Parts, is_split, join_parts
from .types import Array, DType, PerColumn, Shape, common_type, select_columns
from .weights import DiagonalWeights, MatrixWeights, Weights, as_weights, diagonal_of

#: What stands for A once it is checked.
Model: TypeAlias = Operator | Factorization

#: What a Fourier transform and its inverse leave in the imaginary part of real data, with a margin.
_ROUNDING = 1e-13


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
            weights = replace(_layered(weights), is_given_in_A=True)
        if scale is not None:
            weights = DiagonalWeights(scale) if weights is None else weights.scaled(scale)
        return self._replace(A=A, weights=weights)


def _layered(weights: Weights | None) -> LayeredWeights:
    if isinstance(weights, LayeredWeights):
        return weights
    assert weights is None or isinstance(weights, DiagonalWeights | MatrixWeights)
    return LayeredWeights(weights)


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
    total: Any = None,
    start: Any = None,
    is_quadratic: bool = True,
    may_defer_scan: bool = False,
) -> Problem:
    """Checks the arguments, which are those of the public solvers.

    Unless the penalty `is_quadratic`, the entries of Lx matter and not just its norm.

    With `may_defer_scan`, a batch for a factorization is not yet scanned for NaN, which would be a
    pass over memory of its own. The caller must then hand the problem to `run`.
    """
    request = None
    if isinstance(weights, LayerRequest):
        request, weights = weights, weights.weights
    scales = None
    if type(weights) is OwnWeights:
        weights, scales = weights
    parts = None
    if type(b) is not np.ndarray and is_split(A, b):
        b, weights, noise_std, parts = join_parts(A, b, weights, noise_std)

    if isinstance(A, Factorization):
        if weights is not None or L is not None:
            raise ValueError("A is already factorized; give L and the weights to factorize instead")
        weights, L = A._weights, A._L
    else:
        A = as_model(A)
        if weights is not None and not isinstance(weights, LayeredWeights):
            given, weights = weights, as_weights(weights, A._output, A.shape[0])
            if isinstance(weights, MatrixWeights):
                _warn_if_ambiguous(given, b)
        if L is not None:
            has_baseline = request is not None and request.baseline is not None
            L = (
                penalty_from(L, A, diagonal_of(weights), has_baseline)
                if is_quadratic
                else as_penalty(L, A.shape[1])
            )
        if needs_real_x(A, L, weights) and not isinstance(weights, LayeredWeights):
            request = LayerRequest(None, None if request is None else request.baseline, True)
        if isinstance(A, Selection):
            b = A.kept_part(with_mask(b))

    gaps = None
    if weights is not None or type(b) is not np.ndarray:
        b, gaps = _zero_missing(with_mask(b), weights, A._output)
    unscanned = None
    has_batch_axis = type(b) is np.ndarray and b.ndim > 1
    is_batch, is_empty_batch = has_batch_axis and b.size > 0, has_batch_axis and b.shape[-1] == 0
    if is_batch and may_defer_scan and isinstance(A, Factorization) and not (weights or request):
        b = unscanned = checks.packed("b", b)
    else:
        b = checks.packed("b", b) if is_empty_batch else checks.array("b", b)
    batch: Shape | None = ()
    if b.ndim > 1 or b.shape != A._output:
        b, batch = flatten("b", b, A._output)
    columns = 1 if b.ndim == 1 else b.shape[1]
    if noise_std is not None:
        noise_std, for_each_datum = _as_noise(noise_std, A, columns)
        scales = scales if for_each_datum is None else for_each_datum

    guess = G = None
    if prior is not None:
        guess = as_columns("prior", prior, A._input, columns)
    elif x0 is not None:
        guess = as_columns("x0", x0, A._input, columns)
    if bounds is not None or constraints is not None:
        bounds, G = as_constraints(bounds, constraints, A._input)
    if total is not None:
        total = as_total(total, columns)
    if start is not None:
        start = as_columns("start", start, A._input, columns)
    is_constrained = bounds is not None or G is not None or total is not None
    problem = Problem(
        A,
        b,
        batch,
        gaps,
        weights,
        L,
        guess,
        noise_std,
        bounds,
        G,
        total,
        scales,
        is_constrained,
        unscanned,
        start,
        parts,
    )
    if request is None and not (is_constrained and _may_be_complex(problem)):
        return problem
    baseline = None if request is None else as_baseline(request.baseline, A._output)
    is_real = request is not None and checks.flag("real", request.real)
    return _with_layers(problem, baseline, is_real or is_constrained)


def _warn_if_ambiguous(weights: Any, b: Any) -> None:
    """A matrix that mixes data has negative entries or mostly zeros, unlike a weight for each."""
    if not isinstance(weights, np.ndarray) or weights.shape != getattr(b, "shape", None):
        return
    if weights.dtype.kind != "c" and weights.min() >= 0 and np.mean(weights > 0) > 0.5:
        warn_caller(
            f"b has as many columns as data, so weights of shape {weights.shape} are ambiguous. "
            "They are taken as a matrix that mixes the data; give a sparse matrix to say so, or "
            "axis=0 for a weight for each datum",
            UserWarning,
        )


def _may_be_complex(problem: Problem) -> bool:
    """A quick test, which looks at A and b alone."""
    has_more = problem.weights is not None or problem.L is not None or problem.guess is not None
    return has_more or problem.A._type_with(problem.b.dtype).kind == "c"


def _with_layers(problem: Problem, baseline: Array | None, is_real: bool) -> Problem:
    weights, L, guess = problem.weights, problem.L, problem.guess

    if is_real and guess is not None and guess.dtype.kind == "c":
        raise ValueError("with real=True or with constraints, the prior and x0 must be real")
    problem = problem._replace(is_real=is_real)
    dtype = problem.A._type_with(problem.b.dtype)
    dtype = dtype if weights is None else weights.type_with(dtype)
    dtype = dtype if baseline is None else common_type(dtype, baseline.dtype)
    splits = is_real and dtype.kind == "c"
    if splits or baseline is not None:
        has_one_part = (
            splits
            and problem.noise_std is None
            and problem.b.size > 0
            and not _has_both_parts(problem.b)
        )
        lacking = len(problem.b) if has_one_part else 0
        weights = replace(
            _layered(weights), splits_complex=splits, lacking=lacking, baseline=baseline
        )
    return problem._replace(weights=weights, L=None if L is None else problem.penalty_for(L))


def _has_both_parts(b: Array) -> bool:
    """Whether b is more than real data times one phase, but for rounding."""
    largest = b.flat[np.abs(b).argmax()]
    if b.dtype.kind != "c" or largest == 0:
        return False
    turned = b * (largest.conjugate() / abs(largest))
    return bool(np.abs(turned.imag).max() > _ROUNDING * abs(largest))


def is_noise_for_columns(value: Any, A: Model, columns: int) -> bool:
    """Whether `noise_std` is a number or one for each column, rather than one for each datum."""
    shape = np.shape(value)
    size = math.prod(shape)
    if size not in (1, columns) or (size > 0 and max(shape, default=1) != size):
        return False
    if size == A.shape[0] > 1 and shape[0] == size:
        warn_caller(
            f"b has as many columns as data, so noise_std of shape {shape} is ambiguous. It is "
            f"taken as one level for each column; give it the shape (1, {size}) to say so, or b's "
            "shape for a level for each datum",
            UserWarning,
        )
    return True


def _as_noise(value: Any, A: Model, columns: int) -> tuple[PerColumn, Array | None]:
    """The level for each column and, if each datum has its own, the weights that make them 1."""
    if is_noise_for_columns(value, A, columns):
        return checks.per_column("noise_std", value, columns), None
    if isinstance(A, Selection):
        value = A.kept_part(value)
    deviations = checks.array("noise_std", value, real=True)
    sizes = [
        (*layout, *batch) for layout in (A._output, A.shape[:1]) for batch in ((), (1,), (columns,))
    ]
    if deviations.shape not in sizes:
        raise ValueError(
            f"noise_std must be a number, one for each of the {columns} columns of b, or one for "
            f"each datum; got shape {deviations.shape}"
        )
    checks.number("noise_std", deviations.min(), strict=True)
    return 1.0, 1 / deviations.reshape(A.shape[0], -1).astype(float)


def as_total(value: Any, columns: int) -> PerColumn:
    if np.ndim(value) == 0:
        return checks.number("total", value, -math.inf)
    totals = checks.vector("total", value, real=True).astype(float)
    if totals.size != columns:
        raise ValueError(f"total must be a number, or one for each of the {columns} columns of b")
    return totals


def with_mask(b: Any) -> Any:
    """b as one of NumPy's masked arrays, if it has a mask of another kind or a lazy one."""
    if isinstance(b, np.ma.MaskedArray):
        return b
    if is_dask_array(b):
        return b.compute()
    if isinstance(b, list | tuple) and _holds_mask(b):
        return np.ma.array(list(map(with_mask, b)))  # NumPy keeps masks only one level deep
    if isinstance(mask := getattr(b, "mask", None), np.ndarray):  # as in astropy
        return np.ma.array(np.asarray(getattr(b, "unmasked", b.data)), mask=mask)
    return b


def _holds_mask(b: Any) -> bool:
    return any(map(_holds_mask, b)) if isinstance(b, list | tuple) else bool(np.ma.is_masked(b))


def _zero_missing(b: Any, weights: Weights | None, layout: Shape) -> tuple[Array, Array | None]:
    """b with zeros where it is masked or has no weight, and its flat mask if it has one."""
    gaps = None
    if np.ma.is_masked(b):
        gaps = flatten("b", np.ma.getmaskarray(b), layout)[0].copy()
        b = b.filled(0)
    b = checks.packed("b", b)
    if weights is not None and (absent := weights.absent) is not None:
        flat = flatten("b", b, layout)[0].copy()
        flat[absent] = 0
        b = flat.reshape(b.shape)
    return b, gaps


def as_columns(name: str, value: Any, layout: Shape, columns: int) -> Array:
    """Flat, from a number, one array of this layout, or one for each column of b."""
    given = checks.array(name, value) if columns > 0 else checks.packed(name, value)
    if given.ndim == 0:
        return np.full(math.prod(layout), given)
    flat = flatten(name, given, layout)[0]
    if flat.shape[1:] not in ((), (1,), (columns,)):
        raise ValueError(
            f"{name} must have one column, or as many as b ({columns}); got shape {given.shape}"
        )
    return flat
