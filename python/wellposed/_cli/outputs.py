"""Writes files safely: whole or not at all, and never over an input."""

import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._problem.types import Array
from .names import split_source

ARRAY_OUTPUTS = (".npy", ".mat", ".csv", ".tsv", ".txt")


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
        if path.exists() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
            raise ValueError(f"{path} is write-protected; remove it, or choose another name")
        taken.append(path)


def write_whole(target: str, write: Callable[[Path], object]) -> None:
    """Has `write` fill a draft, which replaces the target only once it is whole."""
    path = Path(target).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, "draft" + Path(target).suffix.lower())
            write(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            os.replace(draft, path)
    except OSError as error:
        # NumPy reports a short write with no cause.
        cause = error.strerror or f"the disk is full, or files are limited in size ({error})"
        raise OSError(f"{target} could not be written: {cause}") from None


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
