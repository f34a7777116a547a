"""Checks the arguments of the methods whose misfit or penalty is not quadratic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._runtime.native import core
from ..operators import Convolution, Kronecker, Toeplitz
from ..operators._mask import Selection
from ..operators._wrappers import Dense, Sparse
from . import checks
from .arguments import as_columns
from .methods import Proximal, as_callback, as_choice
from .problem import Problem
from .types import DOUBLE, Array
from .weights import DiagonalWeights


def as_proximal(
    name: str,
    options: Mapping[str, Any],
    problem: Problem,
    lam: Any,
    rule: Any,
    misfit: Any,
    background: Any,
    tol: Any,
    max_iter: Any,
    callback: Any,
    progress: Any,
) -> Proximal:
    kind = core.Misfit[checks.one_of("misfit", misfit, core.Misfit.__members__)]
    _check_weights(problem, kind)
    return Proximal(
        name,
        as_choice("lam", lam, rule, problem),
        options,
        kind,
        _as_background(background, problem, kind),
        None if tol is None else checks.number("tol", tol, 0, 1),
        None if max_iter is None else checks.integer("max_iter", max_iter, 1),
        as_callback(callback),
        checks.flag("progress", progress),
    )


def _check_weights(problem: Problem, misfit: core.Misfit) -> None:
    weights = problem.weights
    if misfit != core.Misfit.squares and problem.has_baseline:
        raise ValueError(
            f"a baseline needs misfit='squares'; for {misfit.name!r}, add its columns to A"
        )
    if misfit == core.Misfit.poisson and not isinstance(weights, DiagonalWeights | None):
        raise ValueError("counts must be real, and their weights a vector")


def _as_background(value: Any, problem: Problem, misfit: core.Misfit) -> Array | None:
    """One column, or one for each of b. None if it is zero."""
    if value is None:
        return None
    if isinstance(problem.A, Selection) and np.ndim(value):
        value = problem.A.kept_part(value)
    given = checks.array("background", value, real=True).astype(DOUBLE)
    if not given.any():
        return None
    if misfit != core.Misfit.poisson:
        raise ValueError("a background is for misfit='poisson'; subtract it from b for any other")
    flat = as_columns("background", given, problem.A._output, problem.columns)
    return flat.reshape(len(problem.b), -1)


def require_nonnegative(A: object) -> None:
    """Of an operator whose entries are not at hand, the kernel checks only the sums."""
    if isinstance(A, Kronecker | Selection):
        for part in A._factors if isinstance(A, Kronecker) else [A._inner]:
            require_nonnegative(part)
    elif (entries := _stored_entries(A)) is not None and entries.size and entries.real.min() < 0:
        what = "the PSF" if isinstance(A, Convolution) else "A"
        raise ValueError(
            f"Richardson-Lucy needs a model with no negative entries, but {what} has "
            f"{entries.real.min():g}; clip it at 0"
        )


def _stored_entries(A: object) -> Array | None:
    if isinstance(A, Convolution):
        return A._psf
    if isinstance(A, Toeplitz):
        return np.append(A._column, A._row[1:])
    if isinstance(A, Sparse):
        return np.asarray(A._csr.data)
    return A._matrix if isinstance(A, Dense) else None
