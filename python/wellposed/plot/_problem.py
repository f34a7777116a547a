"""Plots that need the singular values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import analysis
from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.types import Array, MatrixLike
from .._runtime.solution import Solution
from .._spectral.factorization import Factorization, factorize
from ..analysis._common import Data, filter_named, quiet
from ..rules import Rule, _as_rule
from ._axes import MARK, Axes, axes, count_along, keep_ticks_finite, show_image


def _factorized(
    A: MatrixLike, b: ArrayLike, options: dict[str, Any]
) -> tuple[Factorization, Array]:
    """For a plot that needs several analyses. It takes L and the weights out of `options`."""
    data = Data(as_problem(A, b, L=options.pop("L", None), weights=options.pop("weights", None)))
    return data.F, data.b


def picard(A: MatrixLike, b: ArrayLike, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The singular values, the data's coefficients and their ratios, with the noise level.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> ax = wp.plot.picard(problem.A, b)
    """
    data = analysis.picard(A, b, **options)
    ax, i = axes(ax, "Picard plot", "i"), np.arange(1, data.s.size + 1)
    ax.semilogy(i, data.s, label="σᵢ")
    ax.semilogy(i, data.coefficients, ".", label="|uᵢ·b|")
    ax.semilogy(i, data.ratios, "+", color="C2", markersize=4, label="|uᵢ·b| / σᵢ")
    ax.semilogy(i, data.smoothed, color="C2", linewidth=1)
    ax.axhline(data.noise_std, color="gray", linestyle=":", label="noise level")
    ax.axvline(data.noise_index + 0.5, **MARK, label=f"{data.noise_index} terms above the noise")
    count_along(ax)
    keep_ticks_finite(ax)
    ax.legend(fontsize="small")
    return ax


def lcurve(A: MatrixLike, b: ArrayLike, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The L-curve, with its corner.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> ax = wp.plot.lcurve(problem.A, b)
    """
    A, b = _factorized(A, b, options)
    curve = analysis.lcurve(A, b, **options)
    is_discrete = options.get("method") == "tsvd"
    title = "L-curve" if curve.corner is not None else "L-curve, with no corner"
    ax = axes(ax, title, "residual norm", "solution norm")
    ax.loglog(curve.residual_norm, curve.solution_norm, ".-" if is_discrete else "-")
    if curve.corner is not None:
        corner = analysis.lcurve(A, b, **(options | {"parameters": [curve.corner]}))
        label = f"corner at {'k' if is_discrete else 'λ'} = {curve.corner:.3g}"
        ax.plot(corner.residual_norm, corner.solution_norm, "o", color="C3", label=label)
        ax.legend(fontsize="small")
    keep_ticks_finite(ax)
    ax.tick_params(which="minor", labelbottom=False)
    return ax


def criterion(
    A: MatrixLike,
    b: ArrayLike,
    rule: str | Rule = "auto",
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """A rule's criterion against the parameter, with its choice.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> ax = wp.plot.criterion(problem.A, b, "gcv")
    """
    A, b = _factorized(A, b, options)
    parameters, values = analysis.criterion(A, b, rule, **options)
    method = options.pop("method", "tikhonov")
    options.pop("parameters", None)
    with quiet():
        chosen = filter_named(method)(A, b, rule=rule, **options)
    name, at = ("k", chosen.k) if method == "tsvd" else ("λ", chosen.lam)
    at = np.ravel(at)[0]
    ax = axes(ax, f"Criterion of the {_as_rule(rule).name} rule", name)
    finite = np.isfinite(values)
    ax.plot(parameters[finite], values[finite], ".-" if method == "tsvd" else "-")
    ax.set(
        xscale="linear" if method == "tsvd" else "log",
        yscale="log" if (values > 0).all() else "linear",
    )
    ax.axvline(at, **MARK, label=f"{name} = {at:.3g}")
    ax.legend(fontsize="small")
    return ax


def filter_factors(
    A: MatrixLike, lam: float | Solution | None = None, *, ax: Axes | None = None, **options: Any
) -> Axes:
    """How much of each singular direction the solution keeps.

    Examples
    --------
    >>> ax = wp.plot.filter_factors(wp.problems.shaw(64).A, 0.01)
    """
    f = analysis.filter_factors(A, lam, **options)
    ax = axes(ax, "Filter factors", "i", "fᵢ")
    ax.plot(np.arange(1, f.size + 1), f, ".-")
    count_along(ax)
    return ax


def singular_vectors(
    A: MatrixLike, count: int = 5, *, kind: str = "model", ax: Axes | None = None, **options: Any
) -> Axes:
    """Real parts of the leading vᵢ, or with kind="data" the uᵢ. Keywords go to `factorize`.

    Examples
    --------
    >>> ax = wp.plot.singular_vectors(wp.problems.shaw(64).A, 3)
    """
    is_model = checks.one_of("kind", kind, ("model", "data")) == "model"
    F = factorize(A, **options)
    vectors = (F.V if is_model else F.U)[:, : checks.integer("count", count, 1)].real.T
    vectors = vectors / abs(vectors).max(axis=1, keepdims=True)
    layout, letter = (F._input, "v") if is_model else (F._output, "u")
    if len(layout) == 2:
        ax = axes(ax, f"Singular vectors {letter}1 to {letter}{len(vectors)}")
        ax.set(xticks=[], yticks=[])
        return show_image(
            ax, np.hstack(list(vectors.reshape(-1, *layout))), signed=True, equal=True
        )
    ax = axes(ax, "Singular vectors", "entry")
    offsets = -2.2 * np.arange(len(vectors))
    ax.plot(vectors.T + offsets)
    ax.set_yticks(offsets, [f"{letter}{i + 1}" for i in range(len(vectors))])
    ax.grid(axis="y")
    return ax


def resolution(
    A: MatrixLike, lam: float | Solution | None = None, *, ax: Axes | None = None, **options: Any
) -> Axes:
    """The resolution matrix, or its diagonal or chosen columns as curves.

    Examples
    --------
    >>> ax = wp.plot.resolution(wp.problems.shaw(64).A, 0.01)
    """
    values = analysis.resolution(A, lam, **options).real
    if values.ndim == 2 and options.get("entries") is None:
        return show_image(
            axes(ax, "Resolution", "true entry", "recovered entry"), values, signed=True
        )
    ax = axes(ax, "Resolution", "entry")
    ax.plot(values)
    return ax
