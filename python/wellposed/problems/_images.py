"""Deblurring and tomography."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import DOUBLE, Array, common_type
from .._runtime.memory import require_memory
from ..discretize import Problem
from ..operators import Convolution, ParallelBeam

# Toft's higher-contrast form of Shepp and Logan's head: density, half axes, centre and degrees.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0, 0, 0),
    (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0, 18),
    (0.1, 0.21, 0.25, 0, 0.35, 0),
    (0.1, 0.046, 0.046, 0, 0.1, 0),
    (0.1, 0.046, 0.046, 0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)
PSF_KINDS = ("gaussian", "defocus", "motion")


def _phantom(n: int) -> Array:
    require_memory(80 * n * n, "the phantom", "choose a smaller n")
    axis = np.linspace(-1, 1, n)
    points, image = axis - 1j * axis[:, None], np.zeros((n, n))
    for density, a, b, x, y, degrees in _ELLIPSES:
        local = (points - complex(x, y)) * np.exp(-1j * np.radians(degrees))
        image += density * ((local.real / a) ** 2 + (local.imag / b) ** 2 <= 1)
    return np.maximum(image, 0)


def tomography(n: int, angles: ArrayLike = 180, rays: int | None = None) -> Problem:
    """Parallel-beam tomography of the n × n Shepp-Logan phantom, whose values lie from 0 to 1.

    The arguments are those of `operators.ParallelBeam`. `s` holds the angles.

    The phantom is the variant with higher contrast in Toft, The Radon Transform (thesis, Technical
    University of Denmark, 1996), after Shepp and Logan, IEEE Trans. Nucl. Sci. 21 (1974).

    Examples
    --------
    >>> wp.problems.tomography(32, 20).b.shape
    (20, 45)
    """
    A = ParallelBeam(checks.integer("n", n, 2), angles, rays)
    x = _phantom(A._input[0])
    return Problem(A, A @ x, x, A._angles.copy(), None)


def psf(kind: str = "gaussian", size: float | None = None, *, angle: float = 30.0) -> Array:
    """A point spread function for images, of odd shape and with sum 1.

    Parameters
    ----------
    kind, size : "gaussian" and its standard deviation (by default 2 pixels), "defocus" and the
        radius of the disc (4), or "motion" and the length of the line (11).
    angle : the direction of motion, in degrees anticlockwise from the rows.

    Examples
    --------
    >>> wp.problems.psf("motion", 3, angle=0)[2].round(2)
    array([0.  , 0.33, 0.33, 0.33, 0.  ])
    """
    index = PSF_KINDS.index(checks.one_of("the kind of psf", kind, PSF_KINDS))
    size = (2.0, 4.0, 11.0)[index] if size is None else checks.number("size", size, 1e-3, 1e6)
    reach = math.ceil((4 * size, size, size / 2)[index])
    require_memory(256 * reach**2, "the PSF", "choose a smaller size")
    axis = np.arange(-reach, reach + 1)
    points = axis - 1j * axis[:, None]
    # The edges of the disc and the line fade over one pixel, by about the area that they cover.
    if kind == "gaussian":
        profile = np.exp(-0.5 * (axis / size) ** 2)
        values = np.outer(profile, profile)
    elif kind == "defocus":
        values = np.clip(size + 0.5 - abs(points), 0, 1)
    else:
        local = points * np.exp(-1j * np.radians(checks.number("angle", angle, -math.inf)))
        values = np.clip(size / 2 + 0.5 - abs(local.real), 0, 1) * np.clip(
            1 - abs(local.imag), 0, 1
        )
        values = values.round(12)
    return np.asarray(values / values.sum())


_named_psf = psf


def blur(
    image: int | ArrayLike,
    psf: str | ArrayLike = "gaussian",
    size: float | None = None,
    *,
    angle: float = 30.0,
    boundary: str = "reflect",
) -> Problem:
    """Deblurring of an image.

    Parameters
    ----------
    image : a grey or colour image, or a number n for the n × n Shepp-Logan phantom.
    psf, size, angle : the arguments of `problems.psf`, or else a PSF as an array.
    boundary : as for `operators.Convolution`.

    Examples
    --------
    >>> wp.problems.blur(32, "defocus", 2, boundary="valid").b.shape
    (28, 28)
    """
    if np.ndim(image) == 0:
        image = _phantom(checks.integer("n", image, 2))
    x = checks.array("image", image)
    if x.ndim not in (2, 3):
        raise ValueError(f"image must have two axes, or a third for colour; got shape {x.shape}")
    kernel = _named_psf(psf, size, angle=angle) if isinstance(psf, str) else psf
    A = Convolution(kernel, x.shape[:2], boundary)
    return Problem(A, A @ x, x.astype(common_type(x.dtype, DOUBLE)), None, None)
