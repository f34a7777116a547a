"""Reading and writing arrays."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._types import Array


def _split(source: str) -> tuple[Path, str | None]:
    """FILE.mat:VARIABLE as its two parts."""
    path, colon, variable = source.rpartition(":")
    return (
        (Path(path), variable) if colon and path.lower().endswith(".mat") else (Path(source), None)
    )


def read_array(source: str) -> Any:
    path, variable = _split(source)
    kind = path.suffix.lower()
    if kind not in (".npy", ".mat"):
        raise ValueError(f"{path}: the file must be .npy or .mat")
    with path.open("rb") as file:
        try:
            if kind == ".npy":
                return np.lib.format.read_array(file, allow_pickle=False)
            contents = scipy.io.loadmat(str(path))
        except Exception as error:  # the readers raise many kinds on a damaged file
            raise ValueError(f"{path}: cannot read it: {error}") from None
    names = [name for name in contents if not name.startswith("__")]
    if variable is None and len(names) == 1:
        variable = names[0]
    if variable not in names:
        raise ValueError(f"{path}: write {path}:VARIABLE with one of {', '.join(names)}")
    return contents[variable]


def check_output(target: str, sources: Iterable[str]) -> None:
    path = Path(target)
    if path.suffix.lower() != ".npy":
        raise ValueError(f"{path}: the output must be a .npy file")
    if path.exists() and any(path.samefile(_split(source)[0]) for source in sources):
        raise ValueError(f"{path} is an input; choose another name for the output")


def write_array(target: str, array: Array) -> None:
    """Replaces the file only once the new one is whole."""
    path = Path(target)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, "x.npy")
        np.save(draft, array)
        os.replace(draft, path)
