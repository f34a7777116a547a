"""What the plots share."""

from typing import Any, TypeAlias

import numpy as np

from .._problem.types import Array
from .._runtime.optional import optional

Axes: TypeAlias = Any  # matplotlib's, which is imported only when something is drawn
MARK = {"color": "C3", "linestyle": "--", "linewidth": 1}
#: Up to here no tick can overflow, since they lie at most 100 decades apart.
_GREATEST_FOR_OWN_TICKS = 1e200


def axes(ax: Axes | None, title: str, xlabel: str = "", ylabel: str = "") -> Axes:
    if ax is None:
        ax = optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    return ax


def count_along(ax: Axes) -> None:
    ax.xaxis.get_major_locator().set_params(integer=True)


def keep_ticks_finite(ax: Axes) -> None:
    """Matplotlib puts ticks many decades beyond a long logarithmic axis, where they overflow."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_data_interval()
        if axis.get_scale() == "log" and high > _GREATEST_FOR_OWN_TICKS:
            first, last = np.log10([max(low, axis.get_minpos()), high])
            axis.set_ticks(10 ** np.unique(np.linspace(first, last, 5).round()))
            axis.set_ticks([], minor=True)


def show_image(ax: Axes, image: Array, signed: bool = False, equal: bool = False) -> Axes:
    """A complex image is shown by its modulus, and three channels as colours."""
    image = abs(image) if image.dtype.kind == "c" else image
    if image.ndim == 3 and image.shape[2] == 3:
        low, high = np.percentile(image, [0.1, 99.9])
        ax.imshow(np.clip((image - low) / ((high - low) or 1), 0, 1))
        return ax
    if image.ndim == 3:
        ax.set_title(f"{ax.get_title()}, middle slice")
        image = image[..., image.shape[2] // 2]
    reach = abs(image).max()
    colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach} if signed else {"cmap": "gray"}
    aspect = "equal" if equal or max(image.shape) <= 3 * min(image.shape) else "auto"
    ax.figure.colorbar(ax.imshow(image, aspect=aspect, **colours), ax=ax, shrink=0.8)
    return ax
