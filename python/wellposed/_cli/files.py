"""Reads arrays from files."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from .._problem.types import Array, DType, Shape
from .._runtime.memory import require_memory
from .dialect import TextError
from .hdf5 import HDF5_SUFFIXES, read_hdf5
from .matlab import read_mat
from .matrix_market import read_mtx
from .names import choose_name, split_source
from .text import TextOptions, read_table

_REMEDY = "check that the file is not damaged"


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns whatever a reader raises on a damaged file into an error that names the file."""
    try:
        yield
    except ImportError:
        raise
    except Exception as error:
        line = f", line {error.line}" if isinstance(error, TextError) and error.line else ""
        raise ValueError(f"{path}{line}: {error}") from None


def npy_header(file: IO[bytes], size: int) -> tuple[Shape, bool, DType]:
    """The shape, whether it is in Fortran's order, and the type, if the file can hold that."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, is_fortran, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects; save an array of numbers instead")
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"its header claims shape {shape}, but it has only {size} bytes")
    return shape, is_fortran, dtype


def _read_npy(file: IO[bytes], size: int) -> Array:
    npy_header(file, size)
    require_memory(size, "the array", _REMEDY)
    file.seek(0)
    return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def _read_npz(path: Path, name: str | None) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}

        def read(key: str) -> Array:
            with archive.open(members[key]) as file:
                return _read_npy(file, members[key].file_size)

        if name is not None or not members.keys() >= {"format", "shape", "data"}:
            return read(choose_name(path, name, members))
        for key in members:  # SciPy's reader would trust their headers
            read(key)
    return scipy.sparse.load_npz(path)


def _read_mat(path: Path, name: str | None) -> Any:
    is_hdf5 = scipy.io.matlab.matfile_version(str(path))[0] == 2
    return read_hdf5(path, name) if is_hdf5 else read_mat(path, name)


def read_array(source: str, options: TextOptions) -> Any:
    """An array or a sparse matrix. Any suffix that is not known means delimited text."""
    path, name = split_source(source)
    readers = {".npz": _read_npz, ".mat": _read_mat, ".mtx": read_mtx} | dict.fromkeys(
        HDF5_SUFFIXES, read_hdf5
    )
    kind = path.suffix.lower()
    with path.open("rb") as file, blaming(path):
        if name is not None and kind in (".npy", ".mtx"):
            raise ValueError(f"it holds one array, so leave out ':{name}'")
        if kind in readers:
            return readers[kind](path, name)
        if kind == ".npy":
            return _read_npy(file, path.stat().st_size)
        require_memory(4 * path.stat().st_size, "the text", "save it as .npy")
        return read_table(file.read(), options, name)
