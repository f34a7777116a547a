"""Reads PNG and Pillow's other formats, and writes PNG."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._problem.types import Array
from .._runtime.optional import optional
from .picture import Picture

INCH = 0.0254
_ORIENTATION = 274  # the tag
_SIGNATURE_LENGTH = 8
#: The chunks that say what the numbers mean, beside the profile.
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I;16", "I;16B", "I", "F")
#: The header of a grey or coloured Netpbm file. Comments may stand between its numbers.
_NETPBM = re.compile(rb"P(?P<kind>[2356])(?:(?:\s|#.*\n)+(?P<greatest>\d+)){3}\s")
# JPEG 2000's pixels begin with these two markers. So many bytes on is the first sample's depth.
_CODESTREAM = b"\xff\x4f\xff\x51"
_DEPTH_IN_CODESTREAM = 42


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    place = _SIGNATURE_LENGTH
    while place + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, place)
        yield kind, data[place + 8 : place + 8 + length]
        place += length + 12


def _deep_pixels(image: Any, path: Path, chunks: dict[bytes, bytes]) -> tuple[Array, int] | None:
    """Those with over 8 bits, and their greatest value. Pillow would cut or rescale them."""
    codecs = partial(optional, "imagecodecs", "plot")
    if image.format == "PNG" and chunks[b"IHDR"][8] == 16:
        return codecs().png_decode(path.read_bytes()), 2**16 - 1
    if image.format == "JPEG2000":
        data = path.read_bytes()
        bits = data[data.index(_CODESTREAM) + _DEPTH_IN_CODESTREAM] % 128 + 1
        return (codecs().jpeg2k_decode(data), 2**bits - 1) if bits > 8 else None
    if image.format == "PPM" and (header := _NETPBM.match(data := path.read_bytes())):
        if (greatest := int(header["greatest"])) < 2**8:
            return None
        shape, body = (image.height, image.width, len(image.getbands())), data[header.end() :]
        is_text = header["kind"] in b"23"
        values = np.array(body.split()).astype(np.uint16) if is_text else np.frombuffer(body, ">u2")
        return values[: math.prod(shape)].reshape(shape), greatest
    if image.format == "SGI" and path.read_bytes()[3] > 1:
        raise ValueError("it has 16 bits to a sample, which would be cut to 8; save it as TIFF")
    return None


def read_png(path: Path) -> Picture:
    pillow = optional("PIL.Image", "plot")
    try:
        opened = pillow.open(path)
    except pillow.UnidentifiedImageError:
        raise ValueError("it is not a PNG or TIFF image") from None
    with opened as image:
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError(f"it holds {image.n_frames} frames; save a stack as TIFF")
        chunks = dict(_chunks(path.read_bytes())) if image.format == "PNG" else {}
        profile = None if image.mode == "CMYK" else image.info.get("icc_profile")
        ceiling = None
        if deep := _deep_pixels(image, path, chunks):
            pixels, ceiling = deep
        elif image.mode in _PLAIN_MODES and "transparency" not in image.info:
            pixels = np.asarray(image)
        else:
            has_alpha = "transparency" in image.info or image.mode == "PA"
            mode = "L" if image.mode in ("1", "L") else "RGB"
            pixels = np.asarray(image.convert(mode + "A" if has_alpha else mode))
        orientation = image.getexif().get(_ORIENTATION, 1)
        dpi = image.info.get("dpi")
        aspect = image.info.get("aspect")

    pixels = np.atleast_3d(pixels)
    is_colour = pixels.shape[-1] > 2
    picture = Picture(
        pixels, 3 if is_colour else 1, "rgb" if is_colour else "grey", profile=profile
    )
    if ceiling and pixels.dtype.kind == "u" and ceiling < np.iinfo(pixels.dtype).max:
        picture.ceiling = ceiling
    if (density := dpi or aspect) and min(density) > 0:
        picture.density = (float(density[0]), float(density[1]))
        picture.unit = INCH if dpi else None
    picture.notes["png"] = [(kind, chunks[kind]) for kind in _COLOUR_CHUNKS if kind in chunks]
    return picture.upright(orientation)


def why_not_png(picture: Picture) -> str | None:
    """What of the picture a PNG file cannot hold."""
    dtype, extras = picture.pixels.dtype, picture.pixels.shape[-1] - picture.colours
    if dtype not in (np.uint8, np.uint16):
        return f"{dtype} pixels"
    if picture.axes:
        return "a stack"
    if picture.model == "cmyk" and dtype == np.uint8 and not extras:
        return None
    if picture.model not in ("grey", "rgb"):
        return f"{picture.model.upper()} colour"
    if extras > 1 or picture.colours not in (1, 3):
        return "so many samples in a pixel"
    return "premultiplied alpha" if picture.notes.get("is_premultiplied") else None


def write_png(path: Path, picture: Picture) -> None:
    pixels, profile = picture.pixels, picture.profile
    if picture.model == "cmyk":  # with no colour management, as Pillow shows it
        inks = optional("PIL.Image", "plot").frombytes(
            "CMYK", pixels.shape[1::-1], pixels.tobytes()
        )
        pixels, profile = np.asarray(inks.convert("RGB")), None
    if picture.ceiling:
        pixels = np.rint(pixels * (np.iinfo(pixels.dtype).max / picture.ceiling)).astype(
            pixels.dtype
        )
    plain = optional("imagecodecs", "plot").png_encode(
        pixels[..., 0] if pixels.shape[-1] == 1 else pixels
    )

    header, *rest = _chunks(plain)
    added = list(picture.notes.get("png", []))
    if profile:
        added.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)))
    if picture.density:
        # Without a unit, only their ratio counts.
        unit = picture.unit or max(picture.density) / 2**16
        x, y = (round(density / unit) for density in picture.density)
        if 0 < min(x, y) <= max(x, y) < 2**31:
            added.append((b"pHYs", struct.pack(">IIB", x, y, bool(picture.unit))))
    with path.open("wb") as file:
        file.write(plain[:_SIGNATURE_LENGTH])
        for kind, data in (header, *added, *rest):
            file.write(struct.pack(">I4s", len(data), kind) + data)
            file.write(struct.pack(">I", zlib.crc32(kind + data)))
