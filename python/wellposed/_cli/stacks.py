"""Reads and writes stacks a few pages at a time, so that they need not fit in memory."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._problem.types import Array, DType, Shape
from .._runtime.optional import optional
from .files import blaming, npy_header, read_array
from .hdf5 import HDF5_SUFFIXES, find_array, is_matlabs, open_hdf5
from .names import split_source
from .outputs import write_array
from .text import TextOptions
from .tiff import read_rows, refusing_damaged_tiff

TIFF_SUFFIXES = (".tif", ".tiff")
#: Plain TIFF has offsets of 32 bits, and its tags need some of that range.
_LARGEST_PLAIN_TIFF = 2**32 - 2**27


class Stack(NamedTuple):
    """An array of any number of axes. With fewer than three, it is one page."""

    shape: Shape
    dtype: DType
    #: Some rows of one page.
    read: Callable[[int, slice], Array]


def _in_memory(array: Any) -> Stack:
    array = np.ma.filled(array.toarray() if hasattr(array, "toarray") else array, np.nan)
    pages = array.reshape((1,) * (3 - array.ndim) + array.shape)
    return Stack(array.shape, array.dtype, lambda page, rows: pages[page, rows])


def _raw(path: Path, offset: int, shape: Shape, dtype: DType) -> Stack:
    """The pages lie one after another in the file."""
    *_, height, width = shape
    if offset + math.prod(shape) * dtype.itemsize > path.stat().st_size:
        raise ValueError(f"it is too short for the shape {shape} that it claims")

    def read(page: int, rows: slice) -> Array:
        first, end, _ = rows.indices(height)
        place = offset + (page * height + first) * width * dtype.itemsize
        return np.fromfile(path, dtype, (end - first) * width, offset=place).reshape(-1, width)

    return Stack(shape, dtype, read)


def _npy(path: Path) -> Stack | None:
    with path.open("rb") as file:
        shape, is_fortran, dtype = npy_header(file, path.stat().st_size)
        if len(shape) != 3:
            return None
        if is_fortran:
            return _in_memory(np.load(path, mmap_mode="r"))
        return _raw(path, file.tell(), shape, dtype)


def _of_pages(count: int, open_page: Callable[[int], AbstractContextManager[Any]]) -> Stack:
    """`open_page` gives one of tifffile's pages by its number."""
    with open_page(0) as first:
        shape, dtype = first.shape, first.dtype
    if len(shape) != 2 or dtype is None:
        raise ValueError(f"its pages must be grey, but the first has shape {shape}")

    def read(number: int, rows: slice) -> Array:
        with open_page(number) as page:
            if page.shape != shape:
                raise ValueError(f"page {number + 1} has shape {page.shape}, the first {shape}")
            return read_rows(page, rows)

    return Stack(shape if count == 1 else (count, *shape), dtype, read)


def _tiff(path: Path, files: ExitStack) -> Stack:
    file = files.enter_context(optional("tifffile", "plot").TiffFile(path))
    series = file.series[0]
    if len(file.series) == 1 and series.dataoffset is not None and "S" not in series.axes:
        return _raw(
            path, series.dataoffset, series.shape, series.dtype.newbyteorder(file.byteorder)
        )
    whole = (page.aspage() for page in file.pages)
    pages = [page for page in whole if not page.is_reduced]
    return _of_pages(len(pages), lambda number: nullcontext(pages[number]))


def _hdf5(path: Path, name: str | None, files: ExitStack) -> Stack | None:
    dataset = find_array(files.enter_context(open_hdf5(path)), name)
    if is_matlabs(dataset) or dataset.ndim != 3:
        return None
    return Stack(dataset.shape, dataset.dtype, lambda page, rows: dataset[page, rows])


def _tiffs_in(folder: Path) -> list[Path]:
    def in_natural_order(file: Path) -> list[str | int]:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)]

    names = (name for name in folder.iterdir() if name.suffix.lower() in TIFF_SUFFIXES)
    return sorted(names, key=in_natural_order)


def files_of(source: str) -> list[str]:
    """The files that `open_stack` reads."""
    path = split_source(source)[0]
    return [str(file) for file in _tiffs_in(path)] if path.is_dir() else [source]


def _folder(path: Path) -> Stack:
    if not (files := _tiffs_in(path)):
        raise ValueError("it holds no TIFF files")

    @contextmanager
    def open_page(number: int) -> Iterator[Any]:
        with optional("tifffile", "plot").TiffFile(files[number]) as file:
            if file.series[0].shape[:-2] not in ((), (1,)):
                raise ValueError(f"{files[number].name} must hold one grey page")
            yield file.pages.first

    return _of_pages(len(files), open_page)


def open_stack(source: str, files: ExitStack) -> Stack:
    """From an array file, a TIFF file or a folder of them. `files` is to close what stays open."""
    path, name = split_source(source)
    stack = None
    path.stat()  # a missing file has its own error
    with blaming(path), refusing_damaged_tiff():
        if path.is_dir():
            stack = _folder(path)
        elif name is None and path.suffix.lower() in TIFF_SUFFIXES:
            stack = _tiff(path, files)
        elif name is None and path.suffix.lower() == ".npy":
            stack = _npy(path)
        elif path.suffix.lower() in HDF5_SUFFIXES:
            stack = _hdf5(path, name, files)
    if stack is None:
        stack = _in_memory(read_array(source, TextOptions(index="keep")))
    if stack.dtype.kind not in "fiub" or not 0 < len(stack.shape) <= 3 or 0 in stack.shape:
        raise ValueError(
            f"{source}: it must hold real numbers on up to three axes, but has {stack.dtype} of "
            f"shape {stack.shape}"
        )

    def read(page: int, rows: slice) -> Array:
        with blaming(path), refusing_damaged_tiff():
            return stack.read(page, rows)

    return stack._replace(read=read)


def write_stack(path: Path, pages: Iterable[Array], shape: Shape, dtype: DType) -> None:
    """As TIFF or .npy. One page may also go into any other array file."""
    if path.suffix in TIFF_SUFFIXES:
        is_big = math.prod(shape) * dtype.itemsize > _LARGEST_PLAIN_TIFF
        optional("tifffile", "plot").imwrite(
            path, iter(pages), shape=shape, dtype=dtype, photometric="minisblack", bigtiff=is_big
        )
    elif path.suffix == ".npy":
        with path.open("wb") as file:
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            for page in pages:
                file.write(np.ascontiguousarray(page).data)
    else:
        (page,) = pages
        write_array(path, page)
