from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from .._problem import checks
from .._problem.types import Array


def add_noise(
    b: ArrayLike, level: float, *, seed: int | np.random.Generator | None = None
) -> Array:
    """b plus white Gaussian noise e, scaled so that ‖e‖ = level·‖b‖ over the whole array.

    The noise's standard deviation is therefore level·‖b‖ / √b.size.

    Examples
    --------
    >>> print(np.linalg.norm(wp.problems.add_noise([3, 4], 0.1, seed=0) - [3, 4]).round(6))
    0.5
    """
    data, level = checks.array("b", b), checks.number("level", level)
    rng = checks.generator(seed)
    noise: Array = rng.standard_normal(data.shape)
    if data.dtype.kind == "c":
        noise = noise + 1j * rng.standard_normal(data.shape)
    noise *= level * norm(data.ravel()) / norm(noise.ravel())
    return (data + noise).astype(data.dtype)
