"""The sinograms of a scan, from its files of counts or of line integrals."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .._problem import checks
from .._problem.types import DOUBLE, SINGLE, Array, Shape
from .._runtime.doubts import warn_caller
from .beamlines import Frames
from .files import read_array
from .stacks import Stack, open_stack, stack_of
from .text import TextOptions

#: The axes of a file, in the order of its own: angle, ray and slice.
LAYOUTS = {"projections": "asr", "sinograms": "sar", "slices-last": "ars"}

#: The slices that are read together hold about so many numbers, 128 MiB in double precision.
_READ_AT_ONCE = 2**24
#: Line integrals are least at the ends of the detector. Counts are greater there by this factor.
_BRIGHT_ENDS = 1.2

_RANGE = re.compile(r"([-+]?\d+(?:\.\d+)?)(:|\.\.)([-+]?\d+(?:\.\d+)?)")


def _listed_angles(text: str | None) -> Array | None:
    if text is None or text.isdecimal() or _RANGE.fullmatch(text):
        return None
    return checks.vector(text, read_array(text, TextOptions(index="keep")), real=True)


def _even_angles(text: str | None, count: int, span: int) -> Array:
    match = _RANGE.fullmatch(text or "")
    first, mark, last = match.groups() if match else (0, ":", span)
    return np.linspace(float(first), float(last), count, endpoint=mark == "..")


def _layout(shape: Shape, count: int | None) -> str:
    """The one that fits the number of angles."""
    if count is not None and count not in shape[:2]:
        return "projections"  # for which the lengths are then found to differ
    if count is not None and shape[0] != shape[1]:
        if count == shape[1]:
            return "sinograms"
        if shape[2] >= shape[1]:  # a detector is no higher than it is wide
            return "projections"
    raise ValueError(
        f"a stack of shape {shape} leaves its axes open; give --layout projections (angle, slice, "
        "ray), sinograms (slice, angle, ray) or slices-last (angle, ray, slice)"
    )


def _fill_gaps(sinograms: Array) -> int:
    """Interpolates along the detector over what is not finite, and returns how many those were."""
    gaps = ~np.isfinite(sinograms)
    rays = np.arange(sinograms.shape[-1])
    for place in map(tuple, np.argwhere(gaps.any(axis=-1))):
        view, is_good = sinograms[place], ~gaps[place]
        if not is_good.any():
            raise ValueError(
                f"view {place[-1]} has no usable ray; check that the counts and the flat field lie "
                "above the dark field"
            )
        view[~is_good] = np.interp(rays[~is_good], rays[is_good], view[is_good])
    return int(gaps.sum())


def _looks_like_counts(sinogram: Array) -> bool:
    view = sinogram.mean(axis=0)
    return bool(
        view.min() > 0 and min(view[0], view[-1]) > max(_BRIGHT_ENDS * view.min(), view.mean())
    )


class Scan:
    """`files` is to close what stays open."""

    def __init__(self, arguments: Namespace, files: ExitStack) -> None:
        flat, dark = (
            None if name is None else open_stack(name, files)
            for name in (arguments.flat, arguments.dark)
        )
        named = [Path(name) for name in (arguments.flat, arguments.dark) if name is not None]
        self._stack = stack = open_stack(source := arguments.sinogram, files, named)
        if len(stack.shape) < 2:
            raise ValueError(f"{source}: a sinogram has a row for each angle; got {stack.shape}")
        #: Every file that is read, beside those that the arguments name.
        self.files = [file for each in (stack, flat, dark) if each for file in each.files]
        #: For each of "angles", "flat" and "dark" that the file has supplied, its dataset.
        self.supplied: dict[str, str] = {}

        recording, layout = stack.recording, arguments.layout
        listed = _listed_angles(text := arguments.angles)
        if recording:
            layout = layout or recording.layout
            if text is None and recording.angles:
                self.supplied["angles"] = recording.angles[0]
                listed = checks.vector(*recording.angles, real=True)
            flat = flat or self._supply("flat", recording.flat)
            dark = dark or (flat and self._supply("dark", recording.dark))
        count = len(listed) if listed is not None else int(text) if str(text).isdecimal() else None
        self.is_stack = len(stack.shape) == 3
        layout = (layout or _layout(stack.shape, count)) if self.is_stack else "sinograms"
        self._axes = LAYOUTS[layout]
        lengths = dict(zip(self._axes, (1, *stack.shape)[-3:], strict=True))
        self.slices, self._views, self.rays = (lengths[axis] for axis in "sar")
        if count not in (None, self._views):
            raise ValueError(f"there are {count} angles, but {source} has shape {stack.shape}")
        span = 180 if arguments.source is None else 360
        self.angles = _even_angles(text, self._views, span) if listed is None else listed
        self.dtype = DOUBLE if stack.dtype.kind == "f" and stack.dtype.itemsize > 4 else SINGLE

        if dark and not flat:
            raise ValueError("--dark needs --flat, the counts with no object in the beam")
        if flat and arguments.misfit == "poisson":
            raise ValueError("--misfit poisson is for emission counts, not for their logarithms")
        self._flat = self._mean_frame(arguments.flat or source, flat) if flat else None
        self._dark = self._mean_frame(arguments.dark or source, dark) if dark else None
        #: How many data `sinograms` has had to interpolate so far.
        self.filled = 0

    def _supply(self, name: str, frames: Frames | None) -> Stack | None:
        if frames is None:
            return None
        self.supplied[name] = frames.dataset.name.lstrip("/")
        return stack_of(frames)

    def _mean_frame(self, source: str, field: Stack) -> Array:
        """Of shape (slices, 1, rays)."""
        pages = field.shape[0] if len(field.shape) == 3 else 1
        mean = field.read(0, slice(None)).astype(DOUBLE) / pages
        for page in range(1, pages):
            mean += field.read(page, slice(None)) / pages
        if mean.shape == (self.rays, self.slices) and (self._axes == "ars" or self.slices == 1):
            mean = mean.T
        if self.slices == 1 and mean.shape[1] == self.rays:
            mean = mean.mean(axis=0, keepdims=True)
        if mean.shape != (self.slices, self.rays):
            frame = (self.slices, self.rays) if self.is_stack else (self.rays,)
            raise ValueError(
                f"{source}: it must be one or more frames of shape {frame}; got {field.shape}"
            )
        return np.asarray(mean[:, None].astype(self.dtype))

    def _read(self, part: slice) -> Array:
        """Of shape (slices, angles, rays)."""
        read = self._stack.read
        if self._axes == "sar":
            pages = [read(page, slice(None)) for page in range(self.slices)[part]]
            return np.array(pages, self.dtype)
        block = np.empty((len(range(self.slices)[part]), self._views, self.rays), self.dtype)
        for view in range(self._views):
            is_projection = self._axes == "asr"
            block[:, view] = read(view, part) if is_projection else read(view, slice(None)).T[part]
        return block

    def line_integrals(self, part: slice) -> tuple[Array, int]:
        """Those of some slices, and how many of them had to be interpolated."""
        block = self._read(part)
        if self._flat is not None:
            dark = 0 if self._dark is None else self._dark[part]
            open_beam = self._flat[part] - dark
            block -= dark
            with np.errstate(all="ignore"):
                block /= np.where(open_beam > 0, open_beam, np.nan)
                np.negative(np.log(block, out=block), out=block)
        return block, _fill_gaps(block)

    def sinograms(self, at_once: int) -> Iterator[Array]:
        """All the slices, in stacks of shape (angles, rays, up to `at_once`)."""
        step = at_once * max(1, _READ_AT_ONCE // (self._views * self.rays * at_once))
        for first in range(0, self.slices, step):
            block, count = self.line_integrals(slice(first, first + step))
            self.filled += count
            if first == 0 and self._flat is None and _looks_like_counts(block[len(block) // 2]):
                warn_caller("the data are brightest at the ends, as counts are; give --flat")
            for start in range(0, len(block), at_once):
                yield np.moveaxis(block[start : start + at_once], 0, -1)
