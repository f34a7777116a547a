"""Plots of what a solver or a study returned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import analysis
from .._problem import checks
from .._problem.types import Array
from .._runtime.solution import Solution
from ._axes import MARK, Axes, axes, count_along, keep_ticks_finite, show_image
from ._sections import show_sections


def _has_equal_ratios(grid: Array) -> bool:
    """Whether the grid is logarithmic to six digits, and spans more than a decade."""
    if len(grid) < 3 or not 0 < 10 * grid.min() < grid.max():
        return False
    return bool(np.ptp(np.diff(np.log(grid))) < 1e-6)


def solution(
    result: Solution,
    *,
    std: ArrayLike | None = None,
    t: ArrayLike | Sequence[ArrayLike] | None = None,
    truth: ArrayLike | None = None,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """x as a curve for each column, as an image, or as three sections through a volume's peak.

    Parameters
    ----------
    std : the standard deviation of each entry, from `analysis.covariance`, for a band of ±2 of
        them.
    t : the grid on which x lies. One in equal ratios gets a logarithmic axis. For a volume, the
        centres or the edges of its cells along each axis of x.
    truth : a known x to compare with.
    interval : the bounds from `analysis.interval`, for a band.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> ax = wp.plot.solution(wp.solve(problem.A, b), t=problem.t, truth=problem.x)
    """
    x, ax = np.asarray(result.x), axes(ax, "Solution")
    own_axes = x.ndim - np.ndim(result.residual_norm)
    if own_axes == 3 and x.shape[2] != 3:  # three entries on the last axis are colours
        return show_sections(ax, x if x.ndim == 3 else x[..., 0], t, truth)
    if own_axes > 1:
        return show_image(ax, x.reshape(*x.shape[:2], -1) if x.ndim > 2 else x)
    grid = np.arange(len(x)) if t is None else checks.vector("t", t, real=True)
    ax.set_xlabel("entry" if t is None else "t")
    if _has_equal_ratios(grid):
        ax.set_xscale("log")
    ax.plot(grid, x.real, label="x" if x.ndim == 1 else None)
    if x.dtype.kind == "c":
        ax.plot(grid, x.imag, label="imaginary part" if x.ndim == 1 else None)
    if std is not None:
        centre = checks.vector("x", x).real
        half = 2 * checks.vector("std", std, real=True)
        ax.fill_between(
            grid, centre - half, centre + half, alpha=0.25, label="±2σ from noise, without bias"
        )
    if interval is not None:
        low, high = (checks.vector("interval", bound, real=True) for bound in interval)
        ax.fill_between(grid, low, high, alpha=0.25, label="interval for the true x")
    if truth is not None:
        ax.plot(grid, checks.vector("truth", truth).real, "k--", linewidth=1, label="true x")
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(fontsize="small")
    return ax


def ncp(residual: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """The residual's cumulative periodogram, with the limits for white noise.

    Examples
    --------
    >>> ax = wp.plot.ncp(np.random.default_rng(0).normal(size=200))
    """
    curve = analysis.ncp(residual)
    ax = axes(ax, "Whiteness of the residual", "share of the frequencies", "share of the power")
    share = np.arange(1, curve.size + 1) / curve.size
    limit = 1.35 / np.sqrt(curve.size)
    ax.plot(share, curve, label="residual")
    ax.fill_between(
        [0, 1],
        [-limit, 1 - limit],
        [limit, 1 + limit],
        color="gray",
        alpha=0.3,
        label="white noise, 95%",
    )
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.legend(fontsize="small", loc="lower right")
    return ax


def history(result: Solution, *, ax: Axes | None = None) -> Axes:
    """The norms, and any λ, after each step of an iterative method.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> ax = wp.plot.history(wp.cgls(problem.A, b))
    """
    if not result.history:
        raise ValueError(f"this solution has no history: {result.method} took no steps")
    ax = axes(ax, "Iteration history", "step")
    for index, (name, values) in enumerate(result.history.items()):
        lines = ax.plot(np.arange(1, len(values) + 1), values, color=f"C{index}")
        lines[0].set_label(name.replace("_", " ").replace("lam", "λ"))
    if np.ndim(result.k) == 0:
        ax.axvline(result.k, **MARK, label=f"k = {result.k}")
    ax.set_yscale("log")
    count_along(ax)
    keep_ticks_finite(ax)
    ax.legend(fontsize="small")
    return ax


def compare_rules(comparison: analysis.RuleComparison, *, ax: Axes | None = None) -> Axes:
    """A histogram of each rule's error ratios. Those above 100 are counted in the last bin.

    Examples
    --------
    >>> problem = wp.problems.shaw(32)
    >>> ax = wp.plot.compare_rules(wp.analysis.compare_rules(problem.A, problem.x, 1e-2, trials=20))
    """
    ax = axes(ax, "Error over the least attainable", "ratio", "trials")
    for index, (name, ratios) in enumerate(comparison.error_ratio.items()):
        style = {"histtype": "step", "linewidth": 1.5, "linestyle": "-" if index < 10 else "--"}
        ax.hist(
            np.minimum(ratios, 100), np.geomspace(1, 100.001, 21), label=name, log=True, **style
        )
    ax.set(xscale="log", ylim=(0.7, ax.get_ylim()[1] ** 1.5))  # with room for the legend
    ax.legend(fontsize="small", ncols=2)
    return ax
