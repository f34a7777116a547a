"""The way from a problem and a method to a Solution."""

import numpy as np

from .._plan import Route, plan
from .._problem import checks
from .._problem.layered import LayeredWeights
from .._problem.methods import Iteration, Method, for_columns
from .._problem.problem import Problem
from .._problem.types import Array, Outcome
from ..operators._base import Operator
from .kernels import execute
from .native import core
from .progress import progress_bar
from .solution import Solution, make_solution


def run(problem: Problem, method: Method) -> Solution:
    wants_progress = getattr(method, "progress", False)
    # The usual case, in which microseconds count.
    if problem.is_plain and not wants_progress and type(problem.weights) is not LayeredWeights:
        chosen = plan(problem, method)
        outcome = (
            execute(problem, chosen)
            if problem.unscanned is None
            else _execute_unscanned(problem, chosen)
        )
        return make_solution(problem, method, chosen.solver, outcome)

    _scan(problem)

    parts = [
        (columns, part, plan(part, for_columns(method, columns)))
        for columns, part in problem.plain_parts()
    ]
    plans = [chosen for _, _, chosen in parts]
    takes_steps = any(chosen.kernel in ("stacked", "iteration", "proximal") for chosen in plans)
    total = _total_steps(problem, method)
    with progress_bar(wants_progress and takes_steps, method.name, total) as tick:
        outcomes = [(columns, execute(part, chosen, tick)) for columns, part, chosen in parts]
    solvers = sorted({chosen.solver for chosen in plans if chosen.solver})
    x, reports, history = _merge(outcomes)
    if problem.splits_complex:
        reports["noise_std"] *= problem.noise_ratio
        reports["outlier"] = np.fmod(reports["outlier"], len(problem.b))
    solution = make_solution(problem, method, ", ".join(solvers) or None, (x, reports, history))
    # The factorization that an analysis makes has lost the part of A along the baseline.
    if problem.has_baseline and isinstance(parts[0][1].A, Operator):
        coefficients = _baseline([(columns, part) for columns, part, _ in parts], x)
        solution.baseline = coefficients if problem.b.ndim == 2 else coefficients[:, 0]
    return solution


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


def _baseline(parts: list[tuple[Array, Problem]], x: Array) -> Array:
    """Its coefficients, with one column for each of x."""
    x = x.reshape(len(x), -1)
    pieces = []
    for columns, part in parts:
        assert isinstance(part.weights, LayeredWeights)
        assert isinstance(part.A, Operator)
        pieces.append(part.weights.baseline_coefficients(part.A, part.b, x[:, columns]))
    order = np.argsort(np.concatenate([columns for columns, _ in parts]))
    return np.hstack(pieces)[:, order]


def _total_steps(problem: Problem, method: Method) -> int | None:
    if not isinstance(method, Iteration) or method.steps is None:
        return None
    return int(np.sum(np.broadcast_to(method.steps, problem.columns)))


def _merge(parts: list[tuple[Array, Outcome]]) -> Outcome:
    """One outcome from those for disjoint sets of columns."""
    if len(parts) == 1:
        return parts[0][1]
    count = sum(len(columns) for columns, _ in parts)
    xs = [x for _, (x, _, _) in parts]
    x = np.empty((len(xs[0]), count), np.result_type(*{part.dtype for part in xs}), order="F")
    reports = np.empty(count, core.report_type)
    steps = max(len(history["residual_norm"]) if history else 0 for _, (_, _, history) in parts)
    history: dict[str, Array] = {}
    for columns, (part_x, part_reports, part_history) in parts:
        x[:, columns] = part_x.reshape(len(x), -1)
        reports[columns] = part_reports
        for name, values in (part_history or {}).items():
            if name not in history:
                history[name] = np.full((steps, count), np.nan)
            history[name][: len(values), columns] = values
    return x, reports, history or None
