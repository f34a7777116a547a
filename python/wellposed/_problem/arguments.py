"""Checks the arguments that all solvers share, and makes a Problem of them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime.doubts import warn_caller
from .._spectral.factorization import Factorization
from ..operators._automatic import penalty_from
from ..operators._base import flatten
from ..operators._distributed import Distributed
from ..operators._mask import Selection
from ..operators._wrappers import (
    as_operator,
    as_penalty,
    is_dask_array,
    needs_real_x,
)
from . import checks
from .constraints import as_constraints
from .layered import LayeredWeights, LayerRequest, as_baseline
from .own import OwnWeights
from .parts import is_split, join_parts
from .problem import Model, Problem, as_layered
from .types import Array, PerColumn, Shape, common_type
from .weights import MatrixWeights, Weights, as_weights, diagonal_of

#: What a Fourier transform and its inverse leave in the imaginary part of real data, with a margin.
_ROUNDING = 1e-13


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
            as_layered(weights), splits_complex=splits, lacking=lacking, baseline=baseline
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
