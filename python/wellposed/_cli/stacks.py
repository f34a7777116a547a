"""Reads and writes stacks a few pages at a time, so that they need not fit in memory."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._problem.types import Array, DType, Shape
from .._runtime.doubts import warn_caller
from .._runtime.optional import optional
from .beamlines import Frames, Recording, recording_of, usual_dataset
from .files import blaming, npy_header, read_array
from .hdf5 import HDF5_SUFFIXES, find_array, is_matlabs, open_hdf5
from .names import split_source
from .outputs import write_array
from .text import TextOptions
from .tiff import files_of, image_series, opened, read_rows, refusing_damaged_tiff

TIFF_SUFFIXES = (".tif", ".tiff")
#: Plain TIFF has offsets of 32 bits, and its tags need some of that range.
_LARGEST_PLAIN_TIFF = 2**32 - 2**27


class Stack(NamedTuple):
    """An array of any number of axes. With fewer than three, it is one page."""

    shape: Shape
    dtype: DType
    #: Some rows of one page.
    read: Callable[[int, slice], Array]
    #: The files that hold it, other than the one that was named.
    files: Sequence[Path] = ()
    #: What its file says of the scan.
    recording: Recording | None = None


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
    every = image_series(file)
    first = every[0]
    # A program that writes one page at a time makes a series of each.
    if len(every) > 1 and any(len(series.shape) > 2 for series in every):
        raise ValueError(f"it holds {len(every)} series of images; save each in a file of its own")
    if len(first.shape) > 3 and "S" not in first.axes:
        raise ValueError(f"it has the axes {first.axes}, of shape {first.shape}; a scan has three")
    others = files_of(every)
    is_raw = len(every) == 1 and first.dataoffset is not None and "S" not in first.axes
    if is_raw and not first.is_multifile:
        return _raw(path, first.dataoffset, first.shape, first.dtype.newbyteorder(file.byteorder))
    pages = [page for series in every for page in series.pages]
    return _of_pages(len(pages), lambda number: opened(pages[number]))._replace(files=others)


def stack_of(frames: Frames) -> Stack:
    dataset, pages = frames
    if dataset.ndim != 3:
        return _in_memory(dataset[()])

    def read(page: int, rows: slice) -> Array:
        return np.asarray(dataset[pages[page], rows])

    return Stack((len(pages), *dataset.shape[1:]), dataset.dtype, read)


def _hdf5(path: Path, name: str | None, files: ExitStack) -> Stack | None:
    file = files.enter_context(open_hdf5(path))
    name = name or usual_dataset(file)
    dataset = find_array(file, name)
    if is_matlabs(dataset):
        return None
    if dataset.ndim != 3:
        return _in_memory(read_array(f"{path}:{name or dataset.name}", TextOptions()))
    recording = recording_of(file, name or dataset.name, dataset)
    views = recording.views if recording else Frames.whole(dataset)
    return stack_of(views)._replace(recording=recording)


def _in_natural_order(file: Path) -> list[str | int]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)]


def _warn_of_strays(files: Sequence[Path]) -> None:
    """The files of one series have one name, and numbers in it that rise in equal steps."""
    names = [_in_natural_order(file) for file in files]
    usual = Counter(tuple(name[::2]) for name in names).most_common(1)[0][0]
    for file, name in zip(files, names, strict=True):
        if tuple(name[::2]) != usual:
            warn_caller(f"{file} is not named as the other files are, but counts as one of them")
            return
    varying = [numbers for numbers in np.array([n[1::2] for n in names]).T if np.ptp(numbers)]
    if len(varying) == 1:
        steps = np.diff(varying[0])
        # Numbers that are rounded angles step by one more or less.
        gaps = np.flatnonzero(steps >= 2 * np.median(steps))
        if gaps.size:
            warn_caller(
                f"{files[0].parent} has no file between {files[gaps[0]].name} and "
                f"{files[gaps[0] + 1].name}; if a view is missing, list the others' --angles"
            )


def _folder(path: Path, left_out: Sequence[Path]) -> Stack:
    every = [file for file in path.iterdir() if file.suffix.lower() in TIFF_SUFFIXES]
    unwanted = {file.resolve() for file in left_out}
    # macOS leaves a hidden file beside each one that it copies.
    files = [f for f in every if f.resolve() not in unwanted and not f.name.startswith(".")]
    if not files:
        raise ValueError("it holds no TIFF files")
    files.sort(key=_in_natural_order)
    _warn_of_strays(files)

    @contextmanager
    def open_page(number: int) -> Iterator[Any]:
        with (
            blaming(Path(files[number].name)),
            refusing_damaged_tiff(),
            optional("tifffile", "plot").TiffFile(files[number], is_ome=False) as file,
        ):
            if len(every := image_series(file)) > 1 or every[0].shape[:-2] not in ((), (1,)):
                raise ValueError("it must hold one grey page")
            yield file.pages.first

    return _of_pages(len(files), open_page)._replace(files=files)


def open_stack(source: str, files: ExitStack, left_out: Sequence[Path] = ()) -> Stack:
    """From an array file, a TIFF file, or a folder's TIFF files but for those `left_out`.

    `files` is to close what stays open.
    """
    path, name = split_source(source)
    stack = None
    path.stat()  # a missing file has its own error
    with blaming(path), refusing_damaged_tiff():
        if path.is_dir():
            stack = _folder(path, left_out)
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
