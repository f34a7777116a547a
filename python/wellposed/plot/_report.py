"""One page for a solve."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import analysis
from .._plan import affords_svd, scalar_type
from .._problem.definition import Definition
from .._problem.problem import Problem
from .._problem.types import DOUBLE, Array, MatrixLike
from .._runtime.optional import optional
from .._runtime.solution import Solution, definition_of, weighted_noise_of
from .._solvers.solve import solve
from ..analysis._common import Data, decided, plain_problem, problem_as_posed
from ..analysis._interval import interval_of
from ..rules import Rule
from . import _problem, _result
from ._axes import Axes, axes, show_image

Panel = Callable[..., Axes]
_FILTERS = ("tikhonov", "tsvd", "dsvd")
#: With more unknowns, the hundreds of solves behind a constrained interval take over some seconds.
_MOST_FOR_CONSTRAINED_BAND = 200


def _first_column(result: Solution) -> Solution:
    names = (field.name for field in dataclasses.fields(result))
    arrays = {
        name: value for name in names if isinstance(value := getattr(result, name), np.ndarray)
    }
    firsts: dict[str, Any] = {name: value[..., 0][()] for name, value in arrays.items()}
    history = {name: values[:, 0] for name, values in result.history.items()}
    first = dataclasses.replace(result, **firsts, history=history)
    if definition := definition_of(result):
        first._define(definition)
    return first


def _with_weighted_noise(result: Solution) -> Solution:
    same = copy.copy(result)
    same.noise_std = weighted_noise_of(result)
    return same


def _show(title: str, values: Array, signed: bool, ax: Axes) -> Axes:
    if values.ndim > 1:
        return show_image(axes(ax, title), values, signed)
    axes(ax, title, "datum").plot(values.real, ".", markersize=3)
    return ax


def _residual(problem: Problem, x: Array, definition: Definition | None) -> Array:
    """W(b − Ax) for one column, in the layout of the data, and zero where they are missing.

    That of counts is divided by the root of the count expected, which makes its noise even.
    """
    problem = plain_problem(problem)
    WA = problem.operator()
    fitted = WA.matvec(x.ravel())
    if definition and definition.background is not None:
        fitted = fitted + problem._replace(b=definition.background[:, 0]).weighted_data(DOUBLE)
    residual = problem.weighted_data(scalar_type(problem)).ravel() - fitted
    if definition and definition.misfit == "poisson":
        residual = np.divide(residual, np.sqrt(abs(fitted)), out=0 * residual, where=fitted > 0)
    return np.asarray(residual.reshape(WA._output))


def _rule_of(result: Solution, definition: Definition | None) -> str | Rule:
    """The rule that chose the parameter of one column, with its options."""
    assert result.rule is not None
    asked, is_mixed, default = result.rule.partition(", else ")
    name = default if is_mixed and not result.reliable else asked
    if definition and definition.rule and definition.rule.name == name:
        return definition.rule
    return name


def _parameter(result: Solution) -> dict[str, Any]:
    """As `analysis` takes it. A Data's factorization has the rest of the definition already."""
    value = {"k": result.k} if result.method == "tsvd" else {"lam": result.lam}
    return {"method": result.method, **value}


def _spectral_panels(data: Data, result: Solution, definition: Definition | None) -> list[Panel]:
    if data.F.rank == 0 or not data.coefficients().any():
        return []
    method = result.method if result.method in _FILTERS else "tikhonov"
    noise_std = None if result.noise_estimated else result.noise_std
    F, b, prior = data.F, data.b, data.prior
    panels: list[Panel] = [
        partial(_problem.picard, F, b, prior=prior, noise_std=noise_std),
        partial(_problem.lcurve, F, b, method=method, prior=prior),
    ]
    if result.method != method or (definition and definition.is_constrained):
        return panels  # no filter describes this solution
    if result.rule is None:
        return [*panels, partial(_problem.filter_factors, F, **_parameter(result))]
    options = {"method": method, "prior": prior, "noise_std": noise_std}
    return [*panels, partial(_problem.criterion, F, b, _rule_of(result, definition), **options)]


def _deviation(data: Data, result: Solution) -> Array | None:
    """The standard deviation of each entry of x, if a filter gave x and the noise is known."""
    is_filtered = result.method in _FILTERS and result.solver in ("svd", "dft", "dct", "kronecker")
    if not is_filtered or result.noise_std is None:
        return None
    options = {"noise_std": result.noise_std, "diagonal": True, **_parameter(result)}
    return np.asarray(np.sqrt(analysis.covariance(data.F, **options)))


def _band(
    posed: Problem, data: Data, result: Solution, definition: Definition | None
) -> dict[str, Any]:
    """The 95% interval of a curve. For a complex one there is only the part due to the noise."""
    is_constrained = definition is not None and definition.is_constrained
    if result.x.ndim > 1 or (is_constrained and result.x.size > _MOST_FOR_CONSTRAINED_BAND):
        return {}
    if data.dtype.kind == "c":
        return {"std": _deviation(data, result)}
    has_signal = data.F.rank > 0 and data.coefficients().any()
    return {"interval": interval_of(posed, result, 0.95)} if has_signal else {}


def _headline(result: Solution) -> str:
    values = {"λ": result.lam, "k": result.k, "residual": result.residual_norm}
    values["estimated noise" if result.noise_estimated else "noise"] = result.noise_std
    parts = [result.method + (f", {result.rule} rule" if result.rule else "")]
    parts += [f"penalty: {result.penalty}"] if result.penalty else []
    parts += [f"{name} = {value:.3g}" for name, value in values.items() if value is not None]
    return "    ".join(parts + ([] if result.reliable else [f"NOT RELIABLE: {result.doubt}"]))


def report(
    A: MatrixLike,
    b: ArrayLike,
    solution: Solution | None = None,
    *,
    L: MatrixLike | str | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    t: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    figure: Any = None,
) -> Any:
    """Draws the solution, the residual and the diagnostics that the problem's size allows.

    L, prior and weights default to those of `solution`. Without one, it calls `solve`. Of a batch
    it shows the first column. `t` and `truth` are as for `plot.solution`. Returns the Figure.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> figure = wp.plot.report(problem.A, b, truth=problem.x)
    """
    problem = problem_as_posed(solution, A, b, L, weights, prior)
    result = solution or solve(problem.A, b, L=L, prior=prior, weights=weights)
    definition = definition_of(result)
    note = f"    (column 1 of {problem.columns})" if problem.columns > 1 else ""
    if np.ndim(result.residual_norm):
        result = _first_column(result)
    result = _with_weighted_noise(result)
    problem = problem.select(np.array([0]))
    first = np.ma.array(problem.b[:, 0], mask=False if problem.gaps is None else problem.gaps[:, 0])
    residual = _residual(problem, result.x, definition)

    band, spectral = {}, []
    if affords_svd(problem.A) and not (definition and definition.misfit):
        data = Data(decided(problem, result))
        band = _band(
            problem if problem.is_penalty_undecided else data.problem, data, result, definition
        )
        spectral = _spectral_panels(data, result, definition)
    panels: list[Panel] = [partial(_result.solution, result, t=t, truth=truth, **band)]
    if not spectral:
        panels.insert(0, partial(_show, "Data", first.reshape(problem.A._output), False))
    panels.append(partial(_show, "Residual", residual, True))
    if residual.size >= 4:
        panels.append(partial(_result.ncp, residual))
    panels += spectral
    if len(result.history.get("residual_norm", ())):
        panels.append(partial(_result.history, result))

    rows = 1 if len(panels) <= 3 else 2
    columns = -(-len(panels) // rows)
    figure = figure or optional("matplotlib.pyplot", "plot").figure()
    figure.set(layout_engine="constrained", size_inches=(4.4 * columns, 3.7 * rows))
    figure.suptitle(_headline(result) + note, color="black" if result.reliable else "C3")
    for index, panel in enumerate(panels):
        panel(ax=figure.add_subplot(rows, columns, index + 1))
    return figure
