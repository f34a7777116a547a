"""A volume, as three sections."""

from typing import Any

import numpy as np

from .._problem import checks
from .._problem.types import Array
from ._axes import MARK, Axes

#: For each section: the axes of x that run up and across it, and its place within the whole.
_SECTIONS = (
    (1, 2, (0.1, 0.5, 0.36, 0.46)),
    (0, 2, (0.1, 0.08, 0.36, 0.3)),
    (0, 1, (0.6, 0.08, 0.36, 0.3)),
)
_COLOUR_BAR = (0.6, 0.5, 0.03, 0.46)


def _grids(t: Any, shape: tuple[int, ...]) -> list[Array]:
    """The centres of the cells along each axis."""
    if t is None:
        return [np.arange(side) for side in shape]
    grids = [checks.vector("t", axis, real=True) for axis in t] if len(t) == len(shape) else []
    if not grids or any(
        len(grid) - side not in (0, 1) for grid, side in zip(grids, shape, strict=True)
    ):
        raise ValueError(
            f"t must have the cells' centres or edges along each axis of an x of shape {shape}"
        )
    return [
        grid if len(grid) == side else (grid[1:] + grid[:-1]) / 2
        for grid, side in zip(grids, shape, strict=True)
    ]


def show_sections(ax: Axes, x: Array, t: Any, truth: Any) -> Axes:
    """They pass through the greatest entry. A true x is drawn as its outline at half its height."""
    x = abs(x) if x.dtype.kind == "c" else x
    grids = _grids(t, x.shape)
    peak = np.unravel_index(np.abs(x).argmax(), x.shape)
    reach = np.abs(x).max() or 1
    colours = (
        {"cmap": "RdBu_r", "vmin": -reach}
        if x.min() < -reach / 10
        else {"cmap": "viridis", "vmin": min(x.min(), 0)}
    )
    outline = None if truth is None else np.abs(checks.array("truth", truth)).reshape(x.shape)
    ax.set_axis_off()
    for up, across, place in _SECTIONS:
        cut = 3 - up - across
        panel = ax.inset_axes(place, xlabel=f"axis {across}", ylabel=f"axis {up}")
        image = panel.pcolormesh(
            grids[across], grids[up], x.take(peak[cut], cut), vmax=reach, **colours
        )
        if outline is not None and min(x.shape) > 1:
            section = outline.take(peak[cut], cut)
            if section.min() < outline.max() / 2 < section.max():
                panel.contour(
                    grids[across], grids[up], section, [outline.max() / 2], colors="w", linewidths=1
                )
        panel.axvline(grids[across][peak[across]], **MARK)
        panel.axhline(grids[up][peak[up]], **MARK)
        panel.tick_params(labelsize="x-small")
        panel.locator_params(nbins=4)
    ax.figure.colorbar(image, cax=ax.inset_axes(_COLOUR_BAR))
    return ax
