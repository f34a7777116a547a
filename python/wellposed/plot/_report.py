"""One page for a solve."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import analysis
from .._plan import affords_svd, scalar_type
from .._problem.problem import Problem, as_problem
from .._problem.types import Array, MatrixLike
from .._runtime.optional import optional
from .._runtime.solution import Solution
from .._solvers.solve import solve
from ..analysis._common import Data
from . import _problem, _result
from ._axes import Axes, axes, show_image

Panel = Callable[..., Axes]


def _first_column(result: Solution) -> Solution:
    names = (field.name for field in dataclasses.fields(result))
    arrays = {
        name: value for name in names if isinstance(value := getattr(result, name), np.ndarray)
    }
    firsts: dict[str, Any] = {name: value[..., 0][()] for name, value in arrays.items()}
    return dataclasses.replace(
        result, **firsts, history={name: v[:, 0] for name, v in result.history.items()}
    )


def _show(title: str, values: Array, signed: bool, ax: Axes) -> Axes:
    if values.ndim > 1:
        return show_image(axes(ax, title), values, signed)
    axes(ax, title, "datum").plot(values.real, ".", markersize=3)
    return ax


def _residual(problem: Problem, x: Array) -> Array:
    """W(b − Ax) for one column, in the layout of the data, and zero where they are missing."""
    _, problem = next(problem.parts_without_gaps())
    WA = problem.operator()
    residual = problem.weighted_data(scalar_type(problem)).ravel() - WA.matvec(x.ravel())
    return np.asarray(residual.reshape(WA._output))


def _spectral_panels(data: Data, result: Solution) -> list[Panel]:
    F, b, method = (
        data.F,
        data.b,
        result.method if result.method in ("tsvd", "dsvd") else "tikhonov",
    )
    if F.rank == 0 or not data.coefficients().any():
        return []
    noise_std = None if result.noise_estimated else result.noise_std
    panels: list[Panel] = [
        partial(_problem.picard, F, b, prior=data.prior, noise_std=noise_std),
        partial(_problem.lcurve, F, b, method=method, prior=data.prior),
    ]
    if result.rule and result.method == method:
        panels.append(
            partial(
                _problem.criterion,
                F,
                b,
                result.rule,
                method=method,
                prior=data.prior,
                noise_std=noise_std,
            )
        )
    elif result.method == method:
        panels.append(partial(_problem.filter_factors, F, result))
    return panels


def _headline(result: Solution) -> str:
    values = {"λ": result.lam, "k": result.k, "residual": result.residual_norm}
    values["estimated noise" if result.noise_estimated else "noise"] = result.noise_std
    parts = [result.method + (f", {result.rule} rule" if result.rule else "")]
    parts += [f"{name} = {value:.3g}" for name, value in values.items() if value is not None]
    return "    ".join(parts + ([] if result.reliable else ["NOT RELIABLE"]))


def report(
    A: MatrixLike,
    b: ArrayLike,
    solution: Solution | None = None,
    *,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    t: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    figure: Any = None,
) -> Any:
    """Draws the solution, the residual and the diagnostics that the problem's size allows.

    L, prior and weights must be those of the solve. Without `solution`, it calls `solve`. Of a
    batch it shows the first column. `t` and `truth` are as for `plot.solution`. Returns the Figure.
    """
    problem = as_problem(A, b, L=L, prior=prior, weights=weights)
    result = solution or solve(problem.A, b, L=L, prior=prior, weights=weights)
    note = f"    (column 1 of {problem.columns})" if problem.columns > 1 else ""
    if np.ndim(result.residual_norm):
        result = _first_column(result)
    problem = problem.select(np.array([0]))
    first = np.ma.array(problem.b[:, 0], mask=False if problem.gaps is None else problem.gaps[:, 0])
    residual = _residual(problem, result.x)

    std, spectral = None, []
    if affords_svd(problem.A):
        data = Data(problem)
        spectral = _spectral_panels(data, result)
        is_filter = result.solver in ("svd", "dft", "dct", "kronecker") and result.method in (
            "tikhonov",
            "tsvd",
            "dsvd",
        )
        if is_filter and result.noise_std is not None:
            std = np.sqrt(analysis.covariance(data.F, result, diagonal=True))
    panels: list[Panel] = [partial(_result.solution, result, std=std, t=t, truth=truth)]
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
