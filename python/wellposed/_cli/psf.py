"""The point-spread function of `deblur`."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import RegularizationWarning, problems
from .._problem import checks
from .._problem.types import Array
from ..problems._images import PSF_KINDS
from .files import read_array
from .images import IMAGE_SUFFIXES, read_image
from .text import TextOptions

#: A background that makes this share of a PSF's sum changes the picture's contrast by as much.
_HARMFUL_PEDESTAL = 0.05
#: Along the border, a pedestal varies by less than this fraction of its level. A PSF's own tail is
#: far weaker in the corners than at the middle of a side.
_EVEN_BORDER = 0.5


def _flaw(psf: Array) -> str | None:
    """What is wrong with how a PSF of sum 1 is stored, and how to mend it."""
    if min(psf.shape) < 5:
        return None
    outer = [np.abs(np.linspace(-1, 1, n)) > 0.5 for n in psf.shape]
    corners = psf[np.ix_(*outer)]
    centre = psf[np.ix_(*(~part for part in outer))]
    # A diagonal streak reaches the corners too, but passes through the centre.
    if corners.sum() > 0.5 and corners.max() > 2 * centre.max():
        return "has its peak in a corner, as for an FFT; centre it, as numpy.fft.fftshift does"
    border = psf[np.pad(np.zeros(np.subtract(psf.shape, 2), bool), 1, constant_values=True)]
    low, level, high = np.percentile(border, [10, 50, 90])
    is_peaked = psf.max() > 2 * level  # a box is level all over
    if is_peaked and high - low < _EVEN_BORDER * level and level * psf.size > _HARMFUL_PEDESTAL:
        share = min(level * psf.size, 1)
        return f"stands on a pedestal that makes {share:.0%} of its sum; subtract the background"
    return None


def read_psf(source: str, angle: float) -> tuple[Array, Sequence[Path]]:
    """With any other files that it lies in."""
    kind, _, size = source.partition(":")
    if kind in PSF_KINDS:
        try:
            width = float(size) if size else None
        except ValueError:
            raise ValueError(f"--psf must be like {kind}:2.5, got {source}") from None
        return problems.psf(kind, width, angle=angle), ()
    if "." not in source:
        raise ValueError(f"--psf must be a file or one of {', '.join(PSF_KINDS)}; got {source}")
    if source.lower().endswith(IMAGE_SUFFIXES):
        picture = read_image(source)
        given, files = picture.light.mean(axis=-1), picture.files
    else:
        given, files = read_array(source, TextOptions(index="keep")), ()
    psf = checks.array("the PSF", given, real=True).astype(float)
    if psf.ndim not in (2, 3):
        raise ValueError(f"{source}: a PSF has two axes, or three for a volume; got {psf.shape}")
    if not psf.sum() > 0:
        raise ValueError(f"{source}: the entries of a PSF must have a positive sum")
    psf = psf / psf.sum()
    if flaw := _flaw(psf):
        warnings.warn(f"the PSF in {source} {flaw}", RegularizationWarning, stacklevel=2)
    return np.asarray(psf), files
