"""Hands the extension columns that have their own matrices, weights or bounds."""

from typing import Any, NamedTuple

import numpy as np

from .._plan import Route
from .._problem import checks
from .._problem.methods import Choice
from .._problem.own import Stack
from .._problem.problem import Problem
from .._problem.types import Array, PerColumn
from .._spectral.factorization import Factorization, precision_of
from ..operators._wrappers import with_rows
from .native import core


class StackInputs(NamedTuple):
    """The extension reads the fields by name."""

    #: Of shape (K, m, n), or one matrix for all.
    A: Array
    b: Array
    kind: str
    choice: Choice
    L: core.Operator | None
    prior: Array | None
    weights: Array | None
    noise_std: PerColumn | None
    bounds: Array | None
    G: Array | None
    total: PerColumn | None
    start: Array | None
    solver: core.Solver
    tol: float | None
    max_iter: int | None
    precision: float


def stack_inputs(problem: Problem, route: Route) -> StackInputs:
    A, dtype, method = problem.A, route.dtype, route.method
    shared: Any = None if problem.weights is None else problem.weights.diagonal
    weights = problem.factors()
    if shared is not None:
        weights = shared[:, None] if weights is None else shared[:, None] * weights

    if isinstance(A, Stack):
        entries, precision = A.entries_as(dtype), precision_of(A)
    elif isinstance(A, Factorization):  # its factors are those of WA, cut to the rank
        entries, precision = A._operator._entries().astype(dtype, copy=False), 0.0
        if shared is not None:
            entries = entries / np.where(shared > 0, shared, 1)[:, None]
    else:
        entries, precision = A._entries().astype(dtype, copy=False), precision_of(A)
    return StackInputs(
        entries,
        problem.b.astype(dtype, copy=False),
        method.kind,
        method.choice,
        None if problem.L is None else with_rows(problem.L)._kernel(dtype),
        problem.guess_as(dtype),
        None if weights is None else checks.packed("weights", weights),
        problem.noise_std,
        None if problem.bounds is None else problem.bounds.reshape(-1, 2, order="F"),
        problem.G,
        problem.total,
        problem.start_as(dtype),
        core.Solver[getattr(method, "solver", "auto")],
        getattr(method, "tol", None),
        getattr(method, "max_iter", None),
        precision,
    )
