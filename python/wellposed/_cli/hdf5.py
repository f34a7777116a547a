"""Reads HDF5, of which MATLAB's format 7.3 is a kind."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from .._runtime.memory import require_memory
from .._runtime.optional import optional
from .names import choose_name

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".nxs")
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def open_hdf5(path: Path) -> Any:
    return optional("h5py", "hdf5").File(path, "r")


def _is_array(item: Any) -> bool:
    """A named type has a dtype too, but no shape."""
    return hasattr(item, "shape") or "MATLAB_sparse" in item.attrs


def _array_names(file: Any) -> list[str]:
    """With the links to other files, which may well lead to arrays."""
    h5py = optional("h5py", "hdf5")
    arrays: list[str] = []

    def note(name: str, link: Any) -> None:
        # MATLAB keeps the contents of cells in groups such as #refs#.
        is_inner = name.startswith("#") or name.rpartition("/")[0] in arrays
        if is_inner or isinstance(link, h5py.SoftLink):
            return
        if isinstance(link, h5py.ExternalLink) or _is_array(file[name]):
            arrays.append(name)

    file.visititems_links(note)
    return arrays


def _require_sources(dataset: Any) -> None:
    """Where a source of a virtual dataset is missing, HDF5 silently gives the fill value."""
    folder = Path(dataset.file.filename).parent
    for source in dataset.virtual_sources() if getattr(dataset, "is_virtual", False) else ():
        # "." is the file itself, and % begins a pattern of names.
        if source.file_name == "." or "%" in source.file_name:
            continue
        given = Path(source.file_name)
        if not any(place.is_file() for place in (given, folder / given, folder / given.name)):
            raise ValueError(f"part of {dataset.name} lies in {given}, which is missing")


def find_array(file: Any, path: Path, name: str | None) -> Any:
    """Its groups may be joined by slashes or, as MATLAB writes fields, by points."""
    spellings = () if name is None else (name, name.replace(".", "/"))
    found = [own for own in spellings if (item := file.get(own)) is not None and _is_array(item)]
    place = found[0] if found else choose_name(path, name, _array_names(file))
    item = file.get(place)
    if item is None or not _is_array(item):
        link = file.get(place, getlink=True)
        raise ValueError(f"{place} is a link to {link.filename}, and leads to no array there")
    _require_sources(item)
    return item


def is_matlabs(item: Any) -> bool:
    """MATLAB stores by columns, so HDF5 shows its arrays transposed."""
    return "MATLAB_class" in item.attrs


def _numbers(dataset: Any) -> Any:
    if dataset.shape is None:
        raise ValueError(f"{dataset.name} is empty")
    require_memory(dataset.size * dataset.dtype.itemsize, dataset.name, "save a part of it")
    values = np.asarray(dataset[()])
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    if values.dtype.kind not in "biufc":
        raise ValueError(f"{dataset.name} holds {values.dtype}, and not numbers")
    return values


def read_hdf5(path: Path, name: str | None) -> Any:
    with open_hdf5(path) as file:
        item = find_array(file, path, name)
        if not is_matlabs(item):
            return _numbers(item)
        kind = item.attrs["MATLAB_class"]
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if not kind.startswith(_NUMERIC_CLASSES):
            raise ValueError(f"{item.name[1:]} is a {kind}, and not an array of numbers")
        if item.attrs.get("MATLAB_empty"):  # then it holds only its shape
            raise ValueError(f"{item.name[1:]} is empty")
        if "MATLAB_sparse" not in item.attrs:
            return _numbers(item).T
        values, rows, starts = (
            _numbers(item[part]) if part in item else np.zeros(0) for part in ("data", "ir", "jc")
        )
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        matrix = scipy.sparse.csc_array(
            (values, rows.astype(np.int64), starts.astype(np.int64)), shape
        )
        matrix.check_format(full_check=True)
        return matrix
