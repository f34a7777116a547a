"""Reads and writes images of any format, without losing what their numbers mean."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from .files import blaming
from .picture import Picture
from .png import read_png, why_not_png, write_png
from .tiff import read_tiff, refusing_damaged_tiff, write_tiff

IMAGE_SUFFIXES = (".png", ".tif", ".tiff")
#: Both byte orders, of TIFF and of BigTIFF.
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_image(source: str) -> Picture:
    with (path := Path(source)).open("rb") as file:
        is_tiff = file.read(4) in _TIFF_SIGNATURES
    with blaming(path), warnings.catch_warnings(), refusing_damaged_tiff():
        warnings.simplefilter("ignore")  # about damaged metadata
        return read_tiff(path) if is_tiff else read_png(path)


def in_floating_point(picture: Picture) -> Picture:
    """On the same scale."""
    if picture.greatest is None:
        return picture
    if picture.model not in ("grey", "rgb"):
        raise ValueError(
            f"--float is for grey or RGB pixels, but these are {picture.model.upper()}"
        )
    pixels = picture.pixels.astype(np.result_type(picture.pixels.dtype, np.float32))
    floating = replace(picture, pixels=pixels, ceiling=None)
    if notes := floating.notes.get("tiff"):
        notes.adapt_to_floats(pixels.shape[-1])
    return floating


def check_format(picture: Picture, target: str) -> None:
    if target.lower().endswith(".png") and (obstacle := why_not_png(picture)):
        raise ValueError(f"{target}: PNG cannot hold {obstacle}; write a .tif file")


def write_image(path: Path, picture: Picture) -> None:
    (write_png if path.suffix == ".png" else write_tiff)(path, picture)
