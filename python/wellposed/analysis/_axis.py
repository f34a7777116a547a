"""The axis of rotation of a scan."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE
from .._runtime.native import core
from ..operators._base import flatten
from ..operators._beams import Beam, ParallelBeam


def find_center(b: ArrayLike, angles: ArrayLike | Beam) -> float:
    """The `center` of a sinogram: the ray, counted from 0, that passes through the axis.

    The centre of mass of the view at θ is center + p cos θ + q sin θ (Azevedo et al., 1990), and
    opposite views mirror each other in the center. The first needs the object to stay in view over
    110° or more. The second needs about half a turn, and decides where the two disagree.

    Parameters
    ----------
    b : line integrals of shape (angles, rays), or a stack of slices with one axis, on a last axis.
    angles : those of parallel rays, as for `ParallelBeam`. For a fan, give the `FanBeam` instead.

    Examples
    --------
    >>> A = wp.operators.ParallelBeam(64, 90, 100, center=46.5)
    >>> round(wp.analysis.find_center(A @ wp.problems.tomography(64).x, 90), 1)
    46.5
    """
    data = checks.array("b", b, real=True)
    if not isinstance(angles, Beam) and data.ndim not in (2, 3):
        raise ValueError(f"b must have shape (angles, rays), got {data.shape}")
    A = angles if isinstance(angles, Beam) else ParallelBeam(1, angles, data.shape[1])
    slices = flatten("b", data, A._output)[0].reshape(A.shape[0], -1)
    center = core.find_center(A._geometry(), np.mean(slices, axis=1, dtype=DOUBLE))
    if center is None:
        raise ValueError(
            "this sinogram does not show its axis: no opposite views match, and the object does "
            "not stay in view over 110°. Check that it holds line integrals, -log(counts / flat). "
            "An axis at the very edge of the detector has to be given as the center"
        )
    return center
