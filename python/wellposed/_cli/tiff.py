"""Reads and writes TIFF, with all pixels and tags through tifffile."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._problem.types import Array
from .._runtime.memory import require_memory
from .._runtime.optional import optional
from .picture import Picture, exchanges_sides
from .png import INCH

#: For each photometric interpretation that is read: the colour model, and its samples.
_MODELS: dict[str, Any] = {
    "MINISBLACK": ("grey", 1),
    "MINISWHITE": ("grey", 1),
    "PALETTE": ("grey", 1),
    "RGB": ("rgb", 3),
    "SEPARATED": ("cmyk", 4),
    "CIELAB": ("lab", 3),
    "ICCLAB": ("lab", 3),
}
_LOSSLESS = ("LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "ZSTD", "LZMA")
_TEXT_TAGS = ("DocumentName", "Make", "Model", "Artist", "Copyright", "DateTime")
#: In metres: by the value of ResolutionUnit, and by ImageJ's names.
_UNITS = {2: INCH, 3: 1e-2, 4: 1e-3, 5: 1e-6}
_IMAGEJ_UNITS = {"inch": INCH, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9} | dict.fromkeys(
    ("um", "micron", "µm", "\\u00B5m"), 1e-6
)
#: tifffile works these out from the pixels that it writes.
_IMAGEJ_COUNTS = ("ImageJ", "images", "channels", "slices", "frames")
_OME_SCALES = ("PhysicalSize", "TimeIncrement")
_LOST_PIXELS = re.compile(
    r"invalid.* offset|corrupted|missing|failed to|expected \d+ segments|does not match"
)
_UNSPECIFIED, _PREMULTIPLIED, _ALPHA = range(3)  # the kinds of extra sample


@dataclass
class _Notes:
    """How a TIFF file stored its picture."""

    photometric: str
    #: For `tifffile.imwrite`.
    options: dict[str, Any] = field(default_factory=dict)

    def adapt_to_floats(self, samples: int) -> None:
        """They have no white to count from and no palette, and ImageJ takes them only as grey."""
        self.photometric = "RGB" if self.photometric == "RGB" else "MINISBLACK"
        self.options.pop("colormap", None)
        if samples > 1:
            self.options.pop("imagej", None)


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if _LOST_PIXELS.search(record.getMessage()):
            self.messages.append(record.getMessage())


@contextmanager
def refusing_damaged_tiff() -> Iterator[None]:
    """Where pages or pixels are lost, tifffile only logs that, and leaves them out or zero."""
    logger, complaints = logging.getLogger("tifffile"), _Complaints()
    logger.addHandler(complaints)
    try:
        yield
    finally:
        logger.removeHandler(complaints)
    if complaints.messages:
        raise ValueError(f"it is damaged or incomplete: {complaints.messages[0]}")


def read_rows(page: Any, rows: slice) -> Array:
    """Some rows of a grey page. It reads only what holds them, unless that is in tiles."""
    first, end, _ = rows.indices(page.imagelength)
    file, width = page.parent.filehandle, page.imagewidth
    if page.is_final:
        file.seek(page.dataoffsets[0] + first * width * page.dtype.itemsize)
        stored = page.parent.byteorder + page.dtype.char
        return np.asarray(file.read_array(stored, (end - first) * width).reshape(-1, width))
    if page.is_tiled or not all(page.databytecounts):
        return np.asarray(page.asarray()[rows])
    wanted = range(first // page.rowsperstrip, (end - 1) // page.rowsperstrip + 1)
    strips: list[Array] = []
    for index in wanted:
        file.seek(page.dataoffsets[index])
        encoded = file.read(page.databytecounts[index])
        strips.append(page.decode(encoded, index, jpegtables=page.jpegtables)[0].reshape(-1, width))
    top = wanted.start * page.rowsperstrip
    return np.concatenate(strips)[first - top : end - top]


def image_series(file: Any) -> list[Any]:
    """All but thumbnails."""
    series = [one for one in file.series if not one.keyframe.is_reduced] or file.series[:1]
    if not series:
        raise ValueError("it holds no image")
    return series


def files_of(series: list[Any]) -> list[Path]:
    """OME-TIFF may spread a series over several."""
    spread = (page for one in series if one.is_multifile for page in one.pages if page is not None)
    return sorted({Path(page.parent.filehandle.path) for page in spread})


@contextmanager
def opened(frame: Any) -> Iterator[Any]:
    """A page of a series with all its tags. tifffile keeps only the first of its files open."""
    if frame is None:
        raise ValueError("a page of its series is missing")
    handle = frame.parent.filehandle
    was_closed = handle.closed
    handle.open()
    try:
        yield frame.aspage()
    finally:
        if was_closed:
            handle.close()


def _all_pixels(file: Any) -> tuple[Any, Array, str]:
    """The first page, and the pixels of all but thumbnails, with the letters of their axes."""
    series = image_series(file)
    first = series[0]
    for other in series[1:]:
        if (other.shape, other.dtype, other.keyframe.photometric) != (
            first.shape,
            first.dtype,
            first.keyframe.photometric,
        ):
            raise ValueError(
                f"it holds images of different kinds, {first.dtype} of shape {first.shape} and "
                f"{other.dtype} of shape {other.shape}; save them apart"
            )
    size = len(series) * math.prod(first.shape) * first.dtype.itemsize
    require_memory(3 * size, "the image", "split it")
    page, axes = first.keyframe, first.axes
    pixels = np.array([one.asarray() for one in series]) if series[1:] else first.asarray()
    axes = "I" * (pixels.ndim - len(axes)) + axes
    if not {"Y", "X"} <= set(axes):  # it was saved with the shape of a line
        pixels, axes = pixels.reshape(page.shape), page.axes
    if "S" not in axes:
        pixels, axes = pixels[..., None], axes + "S"
    pixels = np.moveaxis(pixels, [axes.index(axis) for axis in "YXS"], [-3, -2, -1])
    return page, pixels, "".join(axis for axis in axes if axis not in "YXS")


def _kept_options(file: Any, page: Any, axes: str) -> dict[str, Any]:
    """What carries the description, the scale and the order of the pages over to a new file."""
    tifffile = optional("tifffile", "plot")
    texts = (page.tags.get(name) for name in _TEXT_TAGS)
    options: dict[str, Any] = {
        "extratags": [(tag.code, "s", 0, str(tag.value).encode(), True) for tag in texts if tag],
        "compression": page.compression
        if getattr(page.compression, "name", "") in _LOSSLESS
        else None,
        "extrasamples": page.extrasamples or None,
    }
    of_page = "YXS" if page.samplesperpixel > 1 else "YX"
    is_hyperstack = set(axes) <= set("TZC")
    if file.is_imagej:
        metadata = {
            key: value for key, value in file.imagej_metadata.items() if key not in _IMAGEJ_COUNTS
        }
        metadata["axes"] = (axes if is_hyperstack else "Z") + of_page
        return options | {"imagej": True, "metadata": metadata, "compression": None}
    if file.is_ome:
        images = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        described = (images[0] if isinstance(images, list) else images)["Pixels"]
        metadata = {key: value for key, value in described.items() if key.startswith(_OME_SCALES)}
        if exchanges_sides(int(page.tags.valueof("Orientation", 1))):
            exchanged = str.maketrans("XY", "YX")
            metadata = {key.translate(exchanged): value for key, value in metadata.items()}
        if is_hyperstack:
            metadata["axes"] = axes + of_page
        return options | {"ome": True, "metadata": metadata}
    if file.is_shaped:
        metadata = {
            key: value
            for key, value in file.shaped_metadata[0].items()
            if key not in ("shape", "axes", "truncated")
        }
        return options | {"metadata": metadata | {"axes": axes + of_page}}
    return options | {
        "description": page.description.encode() or None,
        "metadata": None if len(axes) < 2 else {},
    }


def _flipped(picture: Picture, photometric: str) -> Array:
    """The pixels, from the file's convention to ours or back."""
    pixels = picture.pixels.copy()
    if photometric == "MINISWHITE":
        if pixels.dtype.kind == "u":
            pixels[..., 0] = picture.greatest - pixels[..., 0]
        else:
            pixels[..., 0] = ~pixels[..., 0] if pixels.dtype.kind == "i" else -pixels[..., 0]
    if photometric == "CIELAB" and pixels.dtype.kind == "u":  # a* and b* are signed
        pixels[..., 1:3] ^= 1 << (8 * pixels.dtype.itemsize - 1)
    return pixels


def _read_scale(file: Any, page: Any, picture: Picture, notes: _Notes) -> None:
    ratios = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if not all(ratio and min(ratio) > 0 for ratio in ratios):
        return
    picture.density = (ratios[0][0] / ratios[0][1], ratios[1][0] / ratios[1][1])
    notes.options["resolutionunit"] = unit = page.resolutionunit
    picture.unit = _UNITS.get(int(unit))
    if file.is_imagej and picture.unit is None:
        picture.unit = _IMAGEJ_UNITS.get(file.imagej_metadata.get("unit"))


def read_tiff(path: Path) -> Picture:
    with optional("tifffile", "plot").TiffFile(path) as file:
        page, pixels, axes = _all_pixels(file)
        name = getattr(page.photometric, "name", str(page.photometric))
        if name == "YCBCR" and page.compression.name in ("JPEG", "OJPEG"):
            name = "RGB"  # as it is decoded
        if (
            name not in _MODELS
            or pixels.dtype.kind not in "biuf"
            or not isinstance(page.bitspersample, int)
        ):
            raise ValueError(
                f"its pixels are {name} of type {pixels.dtype}; save it as grey or RGB"
            )
        notes = _Notes(name, _kept_options(file, page, axes))
        model, colours = _MODELS[name]
        colours = min(colours, pixels.shape[-1])
        if model == "grey" and pixels.shape[-1] > 2 and set(page.extrasamples) <= {_UNSPECIFIED}:
            colours = pixels.shape[-1]  # these are channels
        picture = Picture(
            pixels, colours, model, axes, profile=page.tags.valueof("InterColorProfile")
        )

        bits = page.bitspersample
        if name == "PALETTE" and file.is_imagej:  # there it only tints the intensities
            notes.options["colormap"] = page.colormap
        elif name == "PALETTE":
            shift = 8 if page.colormap.max() > 255 else 0  # some programs write 8 bits
            tints = (page.colormap.T >> shift).astype(np.uint8)[pixels[..., 0].astype(np.intp)]
            picture.pixels = np.concatenate([tints, pixels[..., 1:].astype(np.uint8)], axis=-1)
            picture.colours, picture.model, notes.photometric = 3, "rgb", "RGB"
            if file.is_shaped:
                notes.options["metadata"]["axes"] = axes + "YXS"
        elif bits < 8:
            picture.pixels = np.rint(pixels * (255 / (2**bits - 1))).astype(np.uint8)
        elif pixels.dtype.kind == "u" and bits < 8 * pixels.dtype.itemsize:
            picture.ceiling = 2**bits - 1
        picture.pixels = _flipped(picture, name)
        picture.notes = {"tiff": notes, "is_premultiplied": _PREMULTIPLIED in page.extrasamples}
        picture.files = files_of(image_series(file))
        _read_scale(file, page, picture, notes)
        return picture.upright(int(page.tags.valueof("Orientation", 1)))


def write_tiff(path: Path, picture: Picture) -> None:
    samples = picture.pixels.shape[-1]
    notes = picture.notes.get("tiff") or _Notes(
        "RGB" if picture.model == "rgb" else "MINISBLACK",
        {
            "extrasamples": [_ALPHA] * (samples - picture.colours) or None,
            "resolutionunit": "INCH" if picture.unit else "NONE",
            "metadata": None,
        },
    )
    pixels, options = _flipped(picture, notes.photometric), dict(notes.options)
    if picture.ceiling and picture.ceiling < 2**16:
        # The samples are written in whole bytes, so MaxSampleValue has to say where white is.
        options["extratags"] = [
            *options.get("extratags", ()),
            (281, "H", samples, (picture.ceiling,) * samples, False),
        ]
    optional("tifffile", "plot").imwrite(
        path,
        pixels if samples > 1 else pixels[..., 0],
        photometric=notes.photometric,
        planarconfig="contig" if samples > 1 else None,
        iccprofile=picture.profile,
        resolution=picture.density,
        **options,
    )
