"""X-ray tomography."""

import math

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE, Array, DType
from .._runtime.memory import require_memory
from .._runtime.native import core
from ._base import Operator


class ParallelBeam(Operator):
    """Maps an n × n image to its sinogram, of shape (angles, rays), by exact ray lengths.

    The image has pixels of side 1 and is centred on the origin, with row 0 on top. The ray at angle
    θ and offset s is the line x cos θ + y sin θ = s, so at 0° the rays run up the columns.

    Parameters
    ----------
    angles : in degrees. A whole number means that many, evenly spread from 0 to below 180.
    rays : how many at each angle, one pixel apart and centred. The default is √2·n, rounded.
    stored : whether to store the sparse matrix, or to trace the rays again in each product, which
        takes no memory. By default it is stored if it needs at most a quarter of the memory.
    """

    _has_rows = True

    def __init__(
        self, n: int, angles: ArrayLike, rays: int | None = None, *, stored: bool | None = None
    ) -> None:
        n = checks.integer("n", n, 1, 2**24)
        rays = round(math.sqrt(2) * n) if rays is None else checks.integer("rays", rays, 1, 2**26)
        if np.ndim(angles) == 0:
            count = checks.integer("the number of angles", angles, 1)
            require_memory(32 * count, "the list of angles", "choose fewer")
            angles = np.arange(count) * 180 / count
        self._angles: Array = checks.vector("angles", angles, real=True).astype(DOUBLE)
        self._stored = None if stored is None else checks.flag("stored", stored)
        super().__init__((self._angles.size, rays), (n, n), None)

    def _make(self, dtype: DType, stored: bool | None) -> core.Operator:
        return core.parallel_beam(self._input[0], self._angles, self._output[1], stored, dtype)

    def _build(self, dtype: DType) -> core.Operator:
        return self._make(dtype, self._stored)

    def tocsr(self) -> "scipy.sparse.csr_array[np.float64]":
        """The operator as a SciPy sparse array."""
        matrix = scipy.sparse.csr_array(
            core.compress_rows(self._make(DOUBLE, False)), shape=self.shape
        )
        matrix.sort_indices()
        return matrix
