"""Blurring of signals, images and volumes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DType
from .._runtime.native import core
from ._base import Operator

BOUNDARIES = tuple(core.Boundary.__members__)


class Convolution(Operator):
    """Convolution with a point spread function, as in `scipy.ndimage.convolve`.

    The product is direct, axis by axis or by a transform, whichever costs least. Colour channels
    are a batch on the last axis. The operator keeps a copy of the PSF.

    Parameters
    ----------
    psf : an array with as many axes as `shape`. Its centre is entry K // 2 of an axis of length K.
        It is used as it is, and not normalized.
    shape : the shape of x.
    boundary : what lies outside the frame: "zero", "periodic", "reflect" (the mirror image) or
        "nearest" (the edge, continued). "valid" assumes nothing: x is a scene that extends past the
        data, whose axes are K − 1 shorter, as in `scipy.signal.convolve`. "full" is the reverse:
        x is zero outside, and the data hold all of its blur, on axes K − 1 longer.

    Examples
    --------
    >>> wp.operators.Convolution([1, 2], 3, "full") @ [1, 0, 1]
    array([1., 2., 1., 2.])
    """

    _has_rows = True

    def __init__(
        self, psf: ArrayLike, shape: int | Sequence[int], boundary: str = "reflect"
    ) -> None:
        grid = checks.grid("shape", shape)
        kernel = checks.vector("psf", psf) if len(grid) == 1 else checks.array("psf", psf)
        if kernel.ndim != len(grid):
            raise ValueError(
                f"psf must have as many axes as shape {grid}, got shape {kernel.shape}; leave "
                "colour channels out of shape"
            )
        self._boundary = checks.one_of("boundary", boundary, BOUNDARIES)
        sign = {"valid": -1, "full": 1}.get(boundary, 0)
        output = tuple(n + sign * (k - 1) for n, k in zip(grid, kernel.shape, strict=True))
        if min(output) < 1:
            raise ValueError(
                f"with the valid boundary, psf must fit within shape {grid}; got {kernel.shape}"
            )
        super().__init__(output, grid, kernel.dtype)
        self._psf = np.array(kernel, order="C")

    def _times(self, factor: complex) -> Operator:
        return Convolution(factor * self._psf, self._input, self._boundary)

    def _build(self, dtype: DType) -> core.Operator:
        boundary = core.Boundary[self._boundary]
        return core.convolution(
            self._psf.astype(dtype).ravel(), self._psf.shape, self._input, boundary
        )
