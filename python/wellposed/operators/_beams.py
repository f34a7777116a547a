"""X-ray tomography."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE, Array, DType
from .._runtime.doubts import warn_caller
from .._runtime.memory import require_memory
from .._runtime.native import core
from ._base import Operator

#: No scan has so many views within so few degrees. The turn in radians has a little to spare.
_FEWEST_IN_RADIANS = 4
_FULL_TURN = 6.5


def as_angles(angles: ArrayLike, span: int = 180) -> Array:
    """In degrees. A whole number means that many, evenly spread from 0 to below `span`."""
    if np.ndim(angles) == 0:
        count = checks.integer("the number of angles", angles, 1)
        require_memory(32 * count, "the list of angles", "choose fewer")
        return np.arange(count) * span / count
    degrees = checks.vector("angles", angles, real=True).astype(DOUBLE)
    if np.unique(degrees).size >= _FEWEST_IN_RADIANS and abs(degrees).max() <= _FULL_TURN:
        warn_caller(
            f"the angles run only from {degrees.min():.3g} to {degrees.max():.3g}, and look like "
            "radians; they are taken as degrees, so convert them with numpy.degrees"
        )
    return degrees


class Beam(Operator):
    """What the two geometries share."""

    _has_rows = True

    def __init__(
        self,
        n: int,
        angles: Array,
        rays: int | None,
        center: float | None,
        spacing: float,
        stored: bool | None,
    ) -> None:
        n = checks.integer("n", n, 1, 2**24)
        self._angles = angles
        self._spacing = checks.number("spacing", spacing, 1e-6, 1e6)
        if rays is None:
            rays = max(1, round(math.sqrt(2) * n / self._spacing))
        rays = checks.integer("rays", rays, 1, 2**26)
        middle = (rays - 1) / 2
        self._center = middle if center is None else checks.number("center", center, -1e12, 1e12)
        self._stored = None if stored is None else checks.flag("stored", stored)
        super().__init__((angles.size, rays), (n, n), None)

    def _layout(self) -> tuple[int, Array, int, float, float]:
        """The arguments with which both of the extension's constructors begin."""
        return self._input[0], self._angles, self._output[1], self._center, self._spacing

    @abstractmethod
    def _make(self, dtype: DType, stored: bool | None) -> core.Operator: ...

    def _build(self, dtype: DType) -> core.Operator:
        return self._make(dtype, self._stored)

    def _geometry(self) -> core.Operator:
        """One that costs next to nothing to make."""
        return self._make(DOUBLE, False)

    def tocsr(self) -> scipy.sparse.csr_array[np.float64]:
        """The operator as a SciPy sparse array."""
        matrix = scipy.sparse.csr_array(core.compress_rows(self._geometry()), shape=self.shape)
        matrix.sort_indices()
        return matrix


class ParallelBeam(Beam):
    """Maps an n × n image to its sinogram, of shape (angles, rays), by exact ray lengths.

    The image has pixels of side 1 and is centred on the origin, with row 0 on top. Ray j at angle θ
    is the line x cos θ + y sin θ = (j − center)·spacing, so at 0° the rays run up the columns. A
    stack of slices lies on a last axis.

    Parameters
    ----------
    angles : in degrees. A whole number means that many, evenly spread from 0 to below 180.
    rays : how many at each angle. The default spans the image: √2·n/spacing, rounded.
    stored : whether to store the sparse matrix. By default each product traces the rays instead,
        which is faster, and only `art` stores it, if it needs at most a quarter of the memory.
    center : the ray that passes through the axis, which need not be a whole number. The default is
        (rays − 1)/2, and `analysis.find_center` finds it from the data.
    spacing : from one ray to the next, in pixels.

    Examples
    --------
    >>> wp.operators.ParallelBeam(2, [0, 90], 2) @ np.array([[1.0, 2.0], [3.0, 4.0]])
    array([[4., 6.],
           [7., 3.]])
    """

    def __init__(
        self,
        n: int,
        angles: ArrayLike,
        rays: int | None = None,
        *,
        stored: bool | None = None,
        center: float | None = None,
        spacing: float = 1.0,
    ) -> None:
        super().__init__(n, as_angles(angles), rays, center, spacing, stored)

    def _make(self, dtype: DType, stored: bool | None) -> core.Operator:
        return core.parallel_beam(*self._layout(), stored, dtype)


class FanBeam(Beam):
    """Like `ParallelBeam`, for a point source and a flat detector. Lengths are in pixels.

    With e = (cos θ, sin θ) and v = (−sin θ, cos θ), ray j at angle θ is the line through
    −source·v and detector·v + (j − center)·spacing·e. So at 0° the source is below the image.

    Parameters
    ----------
    angles : in degrees. A whole number means that many, evenly spread from 0 to below 360.
    source : from the source to the axis. It must stay outside the image, so at least n/√2.
    detector : from the axis to the detector. With 0, `spacing` is that at the axis.

    The other arguments are those of `ParallelBeam`.

    Examples
    --------
    >>> A = wp.operators.FanBeam(64, 90, 101, source=200, detector=100, spacing=1.5)
    >>> print((A @ np.ones((64, 64)))[0, 50])
    64.0
    """

    def __init__(
        self,
        n: int,
        angles: ArrayLike,
        rays: int,
        *,
        source: float,
        detector: float,
        spacing: float = 1.0,
        center: float | None = None,
        stored: bool | None = None,
    ) -> None:
        rays = checks.integer("rays", rays, 1)
        super().__init__(n, as_angles(angles, 360), rays, center, spacing, stored)
        self._source = checks.number("source", source, 0, 1e12)
        self._detector = checks.number("detector", detector, 0, 1e12)
        if self._source < (corner := n / math.sqrt(2)):
            raise ValueError(
                f"source must be outside the image at every angle, at least {corner:.6g} pixels "
                f"from the axis; got {source}. Divide each length by the side of a pixel"
            )

    def _make(self, dtype: DType, stored: bool | None) -> core.Operator:
        return core.fan_beam(*self._layout(), stored, dtype, self._source, self._detector)
