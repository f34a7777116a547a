"""The point-spread function of `deblur`."""

import numpy as np

from .. import problems
from .._problem import checks
from .._problem.types import Array
from ..problems._images import PSF_KINDS
from .files import read_array
from .images import IMAGE_SUFFIXES, read_image
from .text import TextOptions


def read_psf(source: str, angle: float) -> Array:
    kind, _, size = source.partition(":")
    if kind in PSF_KINDS:
        try:
            width = float(size) if size else None
        except ValueError:
            raise ValueError(f"--psf must be like {kind}:2.5, got {source}") from None
        return problems.psf(kind, width, angle=angle)
    if "." not in source:
        raise ValueError(f"--psf must be a file or one of {', '.join(PSF_KINDS)}; got {source}")
    if source.lower().endswith(IMAGE_SUFFIXES):
        given = np.atleast_3d(read_image(source).colour).mean(axis=2)
    else:
        given = read_array(source, TextOptions(index="keep"))
    psf = checks.array("the PSF", given, 2, real=True).astype(float)
    if not psf.sum() > 0:
        raise ValueError(f"{source}: the entries of a PSF must have a positive sum")
    return np.asarray(psf / psf.sum())
