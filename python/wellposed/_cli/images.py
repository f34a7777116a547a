"""Reads and writes PNG and TIFF images without losing depth or colour."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._problem.types import Array
from .._runtime.optional import optional

IMAGE_SUFFIXES = (".png", ".tif", ".tiff")
_BITS_PER_SAMPLE = 258  # TIFF's tag


@dataclass
class Image:
    """`pixels` has shape (rows, columns), or one more axis for 2 to 4 channels."""

    pixels: Array
    #: What Pillow should carry over to the output, such as the colour profile.
    notes: dict[str, Any] = field(default_factory=dict)

    @property
    def colour(self) -> Array:
        """A view without any alpha channel."""
        channels = self.pixels.shape[2:]
        if channels == (4,):
            return self.pixels[..., :3]
        return self.pixels[..., 0] if channels == (2,) else self.pixels

    def with_colour(self, values: Array) -> "Image":
        result = Image(self.pixels.copy(), self.notes)
        if self.pixels.dtype.kind in "iu":
            limits = np.iinfo(self.pixels.dtype)
            values = np.clip(np.rint(values), limits.min, limits.max)
        result.colour[...] = values
        return result


def _read_tiff(path: Path) -> Array:
    with optional("tifffile", "plot").TiffFile(path) as file:
        series = file.series[0]
        if series.axes not in ("YX", "YXS", "SYX"):
            raise ValueError(f"it holds a stack of shape {series.shape}, and not one image")
        pixels: Array = series.asarray()
    return np.moveaxis(pixels, 0, 2) if series.axes == "SYX" else pixels


def _read(path: Path) -> Image:
    pillow = optional("PIL.Image", "plot")
    try:
        opened = pillow.open(path)
    except pillow.UnidentifiedImageError:
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise ValueError("it is not a PNG or TIFF image") from None
        return Image(_read_tiff(path))
    with opened as image:
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError(f"it holds {image.n_frames} frames, and not one image")
        # Pillow would cut colour of more than 8 bits down to 8, and widen signed integers.
        bits = np.max(image.tag_v2.get(_BITS_PER_SAMPLE, 8)) if image.format == "TIFF" else 8
        if bits > 8 and image.mode not in ("I;16", "I;16B", "F"):
            return Image(_read_tiff(path))
        if image.format == "PNG" and ";16" in str(image.tile[0][3]):
            if len(image.getbands()) > 1:
                return Image(optional("imagecodecs", "plot").png_decode(path.read_bytes()))
            return Image(np.asarray(image).astype(np.uint16))
        notes = {name: image.info[name] for name in ("icc_profile", "dpi") if image.info.get(name)}
        upright = optional("PIL.ImageOps", "plot").exif_transpose(image)
        if upright.mode not in ("L", "LA", "RGB", "RGBA", "I;16", "I;16B", "I", "F"):
            has_alpha = "transparency" in upright.info or upright.mode == "PA"
            if upright.mode == "CMYK":
                notes.pop("icc_profile", None)
            upright = upright.convert(
                "L" if upright.mode == "1" else "RGBA" if has_alpha else "RGB"
            )
        pixels = np.asarray(upright)
        return Image(pixels.astype(pixels.dtype.newbyteorder("=")), notes)


def read_image(source: str) -> Image:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about damaged metadata
            return _read(Path(source))
    except (ImportError, FileNotFoundError):
        raise
    except Exception as error:  # the readers raise many kinds on a damaged file
        raise ValueError(f"{source}: {error}") from None


def check_depth(image: Image, target: str) -> None:
    if target.lower().endswith(".png") and image.pixels.dtype not in (np.uint8, np.uint16):
        raise ValueError(
            f"{target}: PNG cannot hold {image.pixels.dtype} pixels; write a .tif file"
        )


def write_image(path: Path, image: Image) -> None:
    pixels = image.pixels
    if pixels.dtype == np.uint8 or (pixels.dtype == np.uint16 and pixels.ndim == 2):
        optional("PIL.Image", "plot").fromarray(pixels).save(path, **image.notes)
    elif path.suffix == ".png":
        path.write_bytes(optional("imagecodecs", "plot").png_encode(np.ascontiguousarray(pixels)))
    else:
        kind = "rgb" if image.colour.ndim == 3 else "minisblack"
        layout = "contig" if pixels.ndim == 3 else None
        optional("tifffile", "plot").imwrite(path, pixels, photometric=kind, planarconfig=layout)
