"""Reads and writes images of any format, without losing what their numbers mean."""

import warnings
from pathlib import Path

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


def check_format(picture: Picture, target: str) -> None:
    if target.lower().endswith(".png") and (obstacle := why_not_png(picture)):
        raise ValueError(f"{target}: PNG cannot hold {obstacle}; write a .tif file")


def write_image(path: Path, picture: Picture) -> None:
    (write_png if path.suffix == ".png" else write_tiff)(path, picture)
