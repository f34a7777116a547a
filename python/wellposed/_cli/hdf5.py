"""Reads HDF5, of which MATLAB's format 7.3 is a kind."""

import importlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from .._runtime.memory import require_memory
from .._runtime.optional import optional
from .names import choose_name

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".nxs", ".nx")
#: Virtual datasets that are made of others go only two or three deep.
_MOST_NESTED = 8
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def open_hdf5(path: Path) -> Any:
    with suppress(ImportError):
        importlib.import_module("hdf5plugin")  # it registers the filters that detectors use
    return optional("h5py", "hdf5").File(path, "r")


def text_of(attribute: Any) -> str:
    """A string attribute may be stored as bytes, and as an array of one."""
    first = next(iter(np.ravel(attribute)), "")
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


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


def _require_readable(dataset: Any, depth: int = 0) -> None:
    """HDF5 has only an obscure error for a filter that it lacks, and none for a lost source."""
    h5py, settings = optional("h5py", "hdf5"), dataset.id.get_create_plist()
    for code, *_, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            words = name.decode(errors="replace").partition(";")[0] or code
            raise ValueError(f"{dataset.name} needs the filter {words}; install hdf5plugin")
    if depth > _MOST_NESTED:
        raise ValueError(f"the sources of {dataset.name} lead round in a circle")
    for source in dataset.virtual_sources() if dataset.is_virtual else ():
        if "%" not in source.file_name + source.dset_name:  # which would be a pattern of names
            _require_source(dataset, source, depth)


def _require_source(dataset: Any, source: Any, depth: int) -> None:
    """In the place of one that is missing, a virtual dataset silently has its fill value."""
    own = Path(dataset.file.filename)
    given = own if source.file_name == "." else Path(source.file_name)
    places = (own.parent / given, own.parent / given.name, given)
    part = f"part of {dataset.name} lies in {given}"
    if (path := next(filter(Path.is_file, places), None)) is None:
        raise ValueError(f"{part}, which is missing")
    with open_hdf5(path) as file:
        held = file.get(source.dset_name)
        if not hasattr(held, "shape") or not (held.is_virtual or held.id.get_storage_size()):
            raise ValueError(f"{part}, which has no data in {source.dset_name}")
        _require_readable(held, depth + 1)


def find_array(file: Any, name: str | None) -> Any:
    """Its groups may be joined by slashes or, as MATLAB writes fields, by points."""
    spellings = () if name is None else (name, name.replace(".", "/"))
    found = [own for own in spellings if (item := file.get(own)) is not None and _is_array(item)]
    place = found[0] if found else choose_name(Path(file.filename), name, _array_names(file))
    item = file.get(place)
    if item is None or not _is_array(item):
        link = file.get(place, getlink=True)
        raise ValueError(f"{place} is a link to {link.filename}, and leads to no array there")
    if hasattr(item, "shape"):
        _require_readable(item)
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
        item = find_array(file, name)
        if not is_matlabs(item):
            return _numbers(item)
        kind = text_of(item.attrs["MATLAB_class"])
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
