"""The command that sharpens an image, a stack of them or a volume."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._problem.types import Array
from .._runtime.doubts import warn_caller
from ..operators import Convolution
from .images import IMAGE_SUFFIXES, check_format, in_floating_point, read_image, write_image
from .meter import Meter
from .outputs import check_outputs, write_whole
from .picture import Picture
from .psf import read_psf
from .reports import REPORT_SUFFIXES, new_figure, write_report
from .solving import penalty_as_asked, solve_as_asked
from .summary import fields_of, joined, print_fields

#: The planes of a stack that are solved together hold about so many pixels. Those of one image
#: always go together.
_PIXELS_AT_ONCE = 2**22
#: Clipped pixels get a warning from this number and this share on. A blur leaves fewer by chance.
_FEWEST_SATURATED = 16
_SATURATED_SHARE = 0.005
#: The overshoot at a photograph's edges is a smaller share of its light than this.
_HARMFUL_CLIPPING = 0.02


def _depth_axis(picture: Picture) -> int:
    if "Z" in picture.axes:
        return picture.axes.index("Z")
    if len(picture.axes) != 1:
        found = f"the axes {picture.axes}YX" if picture.axes else "only one page"
        raise ValueError(f"a PSF with three axes needs a stack in depth, but the image has {found}")
    if picture.axes == "C":
        raise ValueError(
            "a PSF with three axes needs a stack in depth, but the image's pages are channels; if "
            "they are slices, save it with the axes ZYX"
        )
    if picture.axes == "T":
        warn_caller("the image's pages are marked as times, but the PSF takes them for depths")
    return 0


def _planes(picture: Picture, psf: Array) -> Array:
    """A view of the light, with the PSF's axes first."""
    blurred = (-3, -2) if psf.ndim == 2 else (_depth_axis(picture), -3, -2)
    return np.moveaxis(picture.light, blurred, range(psf.ndim))


def _gaps(arguments: Namespace, picture: Picture, planes: Array) -> Array | None:
    """The pixels that count as missing, if there are any."""
    gaps = ~np.isfinite(planes)
    if gaps.any() and "nan" not in arguments.missing:
        raise ValueError(
            f"{arguments.image}: {gaps.sum()} of its pixels are NaN or infinite; give "
            "--missing nan to leave them out"
        )
    level = picture.greatest if arguments.saturation is None else arguments.saturation
    if "saturated" in arguments.missing or arguments.saturation is not None:
        if level is None:
            raise ValueError("floating-point pixels have no greatest value; give --saturation")
        gaps |= planes >= level
    elif level is not None and picture.model in ("grey", "rgb") and arguments.lam != 0:
        count = np.count_nonzero(planes >= level)
        if count >= max(_FEWEST_SATURATED, _SATURATED_SHARE * planes.size):
            warn_caller(
                f"{count / planes.size:.1%} of the pixels are saturated, and may ring; give "
                "--missing saturated to leave them out"
            )
    return gaps if gaps.any() else None


def deblur(arguments: Namespace, meter: Meter) -> None:
    figure, picture = new_figure(arguments.report), read_image(arguments.image)
    psf, psf_files = read_psf(arguments.psf, arguments.angle)
    check_outputs(
        [(arguments.output, IMAGE_SUFFIXES), (arguments.report, REPORT_SUFFIXES)],
        [arguments.image, arguments.psf, *map(str, (*picture.files, *psf_files))],
    )
    gaps = _gaps(arguments, picture, _planes(picture, psf))
    if arguments.float:
        picture = in_floating_point(picture)
    check_format(picture, arguments.output)
    planes = _planes(picture, psf)
    grid, batch = np.split(planes.shape, [psf.ndim])

    # The scene of a valid convolution has a margin round the frame, which is cut off again.
    margins = np.subtract(psf.shape, 1) if arguments.boundary == "valid" else np.zeros_like(grid)
    frame = tuple(
        slice(extra // 2, extra // 2 + side) for extra, side in zip(margins, grid, strict=True)
    )
    A = Convolution(psf, (margins + grid).tolist(), arguments.boundary)
    L = penalty_as_asked(arguments, A._input, arguments.boundary == "periodic")

    count, batches, light, clipped = int(batch.prod()), [], 0.0, 0.0
    at_once = max(picture.colours, _PIXELS_AT_ONCE // int(grid.prod()))
    for first in range(0, count, at_once):
        places = np.unravel_index(
            range(first, min(first + at_once, count)) if count > 1 else 0, batch
        )
        part: tuple[Any, ...] = (..., *places)
        b = planes[part] if gaps is None else np.ma.array(planes[part], mask=gaps[part])
        solution = solve_as_asked(arguments, A, b, L=L)
        if first == 0:
            shown = (A, b.copy(), solution)
        restored = solution.x[frame]
        planes[part] = picture.storable(restored)
        light += float(abs(restored).sum())
        clipped += picture.clipped_light(restored)
        batches.append(fields_of(solution))
        meter.show(first + at_once, count)
    if clipped > _HARMFUL_CLIPPING * light:
        warn_caller(
            f"{clipped / light:.0%} of the light lies outside the range of {picture.pixels.dtype} "
            "pixels, and has been clipped; give --float and write a .tif file to keep it"
        )
    write_whole(arguments.output, lambda path: write_image(path, picture))
    write_report(arguments.report, figure, *shown)
    meter.close()
    print_fields((*A._input, count) if count > 1 else A._input, joined(batches), arguments.json)
