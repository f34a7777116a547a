"""Reads arrays from files, and writes files safely."""

import math
import os
import tempfile
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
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

ARRAY_OUTPUTS = (".npy", ".mat", ".csv", ".tsv", ".txt")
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


def check_outputs(
    targets: Iterable[tuple[str | None, Collection[str]]], sources: Iterable[str]
) -> None:
    """Each target must have one of its suffixes, lie in a folder, and be no other file in use."""
    taken = [split_source(source)[0] for source in sources]
    for path, suffixes in ((Path(target), suffixes) for target, suffixes in targets if target):
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"{path}: the name must end in {', '.join(suffixes)}")
        if not path.resolve().parent.is_dir() or path.is_dir():
            raise ValueError(f"{path}: it must name a file in a folder that exists")
        if any(path.exists() and other.exists() and path.samefile(other) for other in taken):
            raise ValueError(f"{path} is an input; choose another name for the output")
        if any(path.resolve() == other.resolve() for other in taken):
            raise ValueError(f"{path} is named twice; choose another name")
        taken.append(path)


def write_whole(target: str, write: Callable[[Path], object]) -> None:
    """Has `write` fill a draft, which replaces the target only once it is whole."""
    path = Path(target).resolve()
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, "draft" + Path(target).suffix.lower())
        write(draft)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(draft, path)


def write_array(path: Path, array: Array) -> None:
    if path.suffix == ".npy":
        np.save(path, array)
    elif path.suffix == ".mat":
        variables: dict[str, Any] = {"x": array}
        scipy.io.savemat(path, variables, oned_as="column")
    else:
        delimiter = {".csv": ",", ".tsv": "\t", ".txt": " "}[path.suffix]
        rows = array.reshape(len(array), -1).tolist()
        path.write_text(
            "".join(delimiter.join(repr(v).strip("()") for v in row) + "\n" for row in rows)
        )
