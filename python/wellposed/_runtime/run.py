"""The way from a problem and a method to a Solution."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._plan import Route, plan, plan_stack, scalar_type
from .._problem import checks
from .._problem.layered import LayeredWeights
from .._problem.methods import Filter, Iteration, Method, ModifiedTsvd, Tikhonov, for_columns
from .._problem.problem import Problem
from .._problem.types import DOUBLE, SINGLE, Array, Outcome, Shape
from .._problem.weights import DiagonalWeights, diagonal_of
from ..operators._base import Operator
from ..rules import Rule
from .kernels import execute
from .native import core
from .progress import progress_bar
from .solution import Solution, make_solution


class _Part(NamedTuple):
    """Some columns that one call of a kernel solves."""

    columns: Array
    problem: Problem
    route: Route


def run(problem: Problem, method: Method) -> Solution:
    if problem.parts is not None:
        return _run_with_parts(problem, method)
    wants_progress = getattr(method, "progress", False)
    # The usual case, in which microseconds count.
    is_usual = problem.is_plain and not wants_progress and problem.b.size > 0
    if is_usual and type(problem.weights) is not LayeredWeights:
        chosen = plan(problem, method)
        outcome = (
            execute(problem, chosen)
            if problem.unscanned is None
            else _execute_unscanned(problem, chosen)
        )
        return make_solution(problem, method, chosen.solver, outcome)

    _scan(problem)
    parts = list(_parts(problem, method))
    kernels = {part.route.kernel for part in parts}
    takes_steps = not kernels.isdisjoint({"stacked", "wide", "iteration", "proximal"})
    solved = []
    with progress_bar(
        wants_progress and takes_steps, method.name, _total_steps(problem, method)
    ) as tick:
        for part in parts:
            try:
                solved.append((part, execute(part.problem, part.route, tick)))
            except core.NotUnique:
                if not _has_own_fault(problem, part):
                    raise
    x, reports, history = _merge(problem, method, solved)
    if problem.splits_complex:
        reports["noise_std"] *= problem.noise_ratio
        reports["outlier"] = np.fmod(reports["outlier"], len(problem.b))
    solvers = sorted({part.route.solver for part in parts if part.route.solver})
    solution = make_solution(problem, method, ", ".join(solvers) or None, (x, reports, history))
    # The factorization that an analysis makes has lost the part of A along the baseline.
    if problem.has_baseline and all(isinstance(part.problem.A, Operator) for part in parts):
        coefficients = _baseline(problem, [part for part, _ in solved], x)
        solution.baseline = coefficients if problem.b.ndim == 2 else coefficients[:, 0]
    return solution


def _run_with_parts(problem: Problem, method: Method) -> Solution:
    assert problem.parts is not None
    rows, levels = problem.parts
    problem = problem._replace(parts=None)
    if levels is None and isinstance(method.choice, Rule):
        levels = _noise_of_parts(problem, rows)
        problem = problem._replace(scales=np.repeat(1 / levels, rows)[:, None])
    solution = run(problem, method)
    if levels is not None:
        solution.noise_std = levels
    return solution


def _noise_of_parts(problem: Problem, rows: Shape) -> Array:
    if not isinstance(problem.weights, DiagonalWeights | None):
        raise ValueError(
            "the noise of each part cannot be estimated with a baseline, a matrix of weights or a "
            "real x from complex data; give noise_std, with a level for each part"
        )
    assert isinstance(problem.A, Operator)
    dtype, weights = scalar_type(problem, DOUBLE), diagonal_of(problem.weights)
    if (factors := problem.factors()) is not None:
        weights = factors[:, 0] * (1 if weights is None else weights)
    L = None if problem.L is None else problem.L._kernel(dtype)
    b = problem.b.astype(dtype, copy=False)
    return core.noise_of_parts(
        problem.A._kernel(dtype), b, rows, L, problem.guess_as(dtype), weights
    )


def _parts(problem: Problem, method: Method) -> Iterator[_Part]:
    """They leave out any column of a batch that has no data."""
    if problem.columns == 0:
        return
    everything = np.arange(problem.columns)
    is_own = problem.has_own_model or problem.has_own_scales
    gaps = problem.gaps
    gaps_differ = gaps is not None and gaps.ndim == 2 and not (gaps == gaps[:, :1]).all()
    route = plan_stack(problem, method) if is_own or gaps_differ else None
    if route is not None and is_own:
        yield _Part(everything, problem, route)
        return
    if route is not None and gaps is not None:
        has_gaps = gaps.any(axis=0)
        if (some := np.flatnonzero(has_gaps & ~gaps.all(axis=0))).size:
            yield _Part(
                some, problem.select(some), replace(route, method=for_columns(method, some))
            )
        everything = np.flatnonzero(~has_gaps)
        if everything.size == 0:
            return
        problem = problem._replace(gaps=None).select(everything)
    for members, part in problem.plain_parts():
        columns = everything[members]
        yield _Part(columns, part, plan(part, for_columns(method, columns)))


def _has_own_fault(problem: Problem, part: _Part) -> bool:
    """Whether it may be the part's own gaps or matrix that leave it undetermined, in a batch."""
    return problem.b.ndim == 2 and (problem.has_own_model or part.problem.missing > problem.missing)


def _scan(problem: Problem) -> None:
    if problem.unscanned is not None:
        checks.require_finite("b", problem.unscanned)


def _execute_unscanned(problem: Problem, route: Route) -> Outcome:
    """The filters find NaN by themselves, in the norms. A scan then says where it is."""
    if route.kernel != "svd":
        _scan(problem)
    try:
        return execute(problem, route)
    except ValueError as error:
        failure = error
    _scan(problem)
    raise failure


def _baseline(problem: Problem, parts: list[_Part], x: Array) -> Array:
    """Its coefficients, with one column for each of x."""
    assert isinstance(problem.weights, LayeredWeights)
    assert problem.weights.baseline is not None
    x, pieces = x.reshape(len(x), problem.columns), []
    for columns, part, _ in parts:
        assert isinstance(part.weights, LayeredWeights)
        assert isinstance(part.A, Operator)
        pieces.append(part.weights.baseline_coefficients(part.A, part.b, x[:, columns]))
    shape = (problem.weights.baseline.shape[1], problem.columns)
    coefficients = np.full(shape, np.nan, np.result_type(float, *{piece.dtype for piece in pieces}))
    for (columns, _, _), piece in zip(parts, pieces, strict=True):
        coefficients[:, columns] = piece
    return coefficients


def _total_steps(problem: Problem, method: Method) -> int | None:
    if not isinstance(method, Iteration) or method.steps is None:
        return None
    return int(np.sum(np.broadcast_to(method.steps, problem.columns)))


def _merge(problem: Problem, method: Method, parts: list[tuple[_Part, Outcome]]) -> Outcome:
    """One outcome from those for disjoint sets of columns. Any other column is unsolvable."""
    count = problem.columns
    if len(parts) == 1 and len(parts[0][0].columns) == count:
        return parts[0][1]
    least = DOUBLE if isinstance(method, Filter | Tikhonov | ModifiedTsvd) else SINGLE
    dtypes = {x.dtype for _, (x, _, _) in parts} or {scalar_type(problem, least)}
    x = np.full((problem.A.shape[1], count), np.nan, np.result_type(*dtypes), order="F")
    reports = core.unsolved_reports(count)
    steps = max(
        (len(history["residual_norm"]) for _, (_, _, history) in parts if history), default=0
    )
    history: dict[str, Array] = {}
    for (columns, _, _), (part_x, part_reports, part_history) in parts:
        x[:, columns] = part_x.reshape(len(x), -1)
        reports[columns] = part_reports
        for name, values in (part_history or {}).items():
            if name not in history:
                history[name] = np.full((steps, count), np.nan)
            history[name][: len(values), columns] = values
    return x, reports, history or None
