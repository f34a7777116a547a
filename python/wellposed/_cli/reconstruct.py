"""The command that reconstructs the slices of a scan."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._problem import checks
from .._problem.types import Array
from .._runtime.doubts import warn_caller
from .._runtime.progress import progress_bar
from ..analysis import find_center
from ..operators import FanBeam, ParallelBeam
from ..operators._beams import Beam
from .meter import Meter
from .outputs import ARRAY_OUTPUTS, check_outputs, write_whole
from .scans import Scan
from .solving import penalty_as_asked, solve_as_asked
from .stacks import TIFF_SUFFIXES, write_stack
from .summary import fields_of, joined, print_fields

#: So many slices share the work of the geometry well, and take little memory.
_SLICES_AT_ONCE = 8
#: The axis is found in the sum of so many slices, spread over the stack. Any one may be empty.
_SLICES_FOR_AXIS = 3
#: In degrees. Views with a wider gap make no full turn.
_WIDEST_GAP = 45
#: An axis that widens the field by less than this factor is only misaligned, and not offset.
_LEAST_WIDENING = 1.1


def _field_width(scan: Scan, center: float | None) -> int:
    """In rays. Over a full turn, a detector that is offset sees as far to each side as to one."""
    turned = np.sort(scan.angles % 360)
    if center is None or np.diff(turned, append=turned[0] + 360).max() > _WIDEST_GAP:
        return scan.rays
    width = 2 * max(center + 0.5, scan.rays - 0.5 - center)
    return math.ceil(width) if _LEAST_WIDENING * scan.rays < width <= 2 * scan.rays else scan.rays


def _beam(arguments: Namespace, scan: Scan, center: float | None) -> Beam:
    """By default a pixel is as wide as a ray at the axis, and the image fills the view."""
    spacing = checks.number("--spacing", arguments.spacing, strict=True)
    if (arguments.source is None) != (arguments.detector is None):
        raise ValueError("a fan beam needs both --source and --detector")
    pitch = spacing
    if arguments.source is not None:
        source = checks.number("--source", arguments.source, strict=True)
        pitch *= source / (source + checks.number("--detector", arguments.detector))

    n = None if arguments.size is None else checks.integer("--size", arguments.size, 1)
    width = _field_width(scan, center)
    if arguments.pixel is None:
        pixel = pitch * (width / (n or width))
    else:
        pixel = checks.number("--pixel", arguments.pixel, strict=True)
    n = n or max(1, round(width * pitch / pixel))
    shared: dict[str, Any] = {"center": center, "spacing": spacing / pixel}
    if arguments.source is None:
        return ParallelBeam(n, scan.angles, scan.rays, **shared)
    distances = {"source": arguments.source / pixel, "detector": arguments.detector / pixel}
    return FanBeam(n, scan.angles, scan.rays, **distances | shared)


def _found_center(arguments: Namespace, scan: Scan) -> float:
    places = {scan.slices * k // (_SLICES_FOR_AXIS + 1) for k in range(1, _SLICES_FOR_AXIS + 1)}
    sinograms = [scan.line_integrals(slice(place, place + 1))[0][0] for place in places]
    return find_center(np.sum(sinograms, axis=0), _beam(arguments, scan, None))


def _method(arguments: Namespace) -> str:
    """Filtered back-projection, unless an option asks for regularization."""
    values = (arguments.lam, arguments.k, arguments.bounds, arguments.misfit, arguments.noise_std)
    is_plain = all(value is None for value in values) and arguments.rule == "auto"
    return str(arguments.method or ("fbp" if is_plain and not arguments.is_order_given else "auto"))


def _images(
    arguments: Namespace,
    A: Beam,
    scan: Scan,
    batches: list[dict[str, Any]],
    tick: Callable[[], object],
) -> Iterator[Array]:
    """Solves for the slices as they are asked for, and adds each batch's fields to `batches`."""
    options = {
        "method": _method(arguments),
        "window": arguments.window,
        "L": penalty_as_asked(arguments, A._input),
        "progress": arguments.progress and not scan.is_stack,
    }
    for b in scan.sinograms(_SLICES_AT_ONCE):
        solution = solve_as_asked(arguments, A, b if scan.is_stack else b[..., 0], **options)
        batches.append(fields_of(solution))
        for image in np.moveaxis(np.atleast_3d(solution.x), -1, 0):
            tick()
            yield image.astype(scan.dtype, order="C")


def reconstruct(arguments: Namespace, meter: Meter) -> None:
    with ExitStack() as files:
        scan = Scan(arguments, files)
        suffixes = (*TIFF_SUFFIXES, *((".npy",) if scan.is_stack else ARRAY_OUTPUTS))
        sources = (arguments.sinogram, arguments.angles, arguments.flat, arguments.dark)
        check_outputs(
            [(arguments.output, suffixes)], map(str, filter(None, (*sources, *scan.files)))
        )
        is_auto = arguments.center == "auto"
        A = _beam(arguments, scan, _found_center(arguments, scan) if is_auto else arguments.center)
        shape = (scan.slices, *A._input) if scan.is_stack else A._input
        batches: list[dict[str, Any]] = []
        with progress_bar(
            arguments.progress and scan.is_stack, "reconstruct", scan.slices, "slices"
        ) as tick:
            images = _images(arguments, A, scan, batches, tick or meter.counter(scan.slices))
            write_whole(arguments.output, lambda path: write_stack(path, images, shape, scan.dtype))
    if scan.filled:
        warn_caller(f"{scan.filled} data were dead, dark or NaN, and have been interpolated")
    meter.close()
    print_fields(shape, scan.supplied | {"center": A._center} | joined(batches), arguments.json)
