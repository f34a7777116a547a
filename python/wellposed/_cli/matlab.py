"""Reads MATLAB's files up to format 7."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabOpaque

from .._runtime.memory import require_memory
from .names import choose_name
from .sparse_arrays import read_with


def _variables(path: Path) -> dict[str, tuple[tuple[int, ...], str]]:
    """The shape and the class of each."""
    try:
        return {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(str(path))}
    except TypeError:  # SciPy cannot list an object such as a string, but can read past one
        found = read_with(scipy.io.loadmat, str(path))
        names = (
            name
            for name, value in found.items()
            if not (name.startswith("__") or isinstance(value, MatlabOpaque))
        )
        return dict.fromkeys(names, ((0, 0), ""))


def read_mat(path: Path, name: str | None) -> Any:
    """`name` may go on into the fields of a struct, as in run.K."""
    variables = _variables(path)
    variable, *fields = [None] if name is None else name.split(".")
    place = choose_name(path, variable, variables)
    shape, kind = variables[place]
    size = shape[1] if kind in ("sparse", "logical") else math.prod(shape)
    require_memory(8 * size, place, "check that the file is not damaged")
    value: Any = read_with(scipy.io.loadmat, str(path), variable_names=[place])[place]

    while isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        members = [f"{place}.{member}" for member in value.dtype.names]
        if not fields:
            raise ValueError(
                f"{place} is a struct; write {path}:NAME with one of {', '.join(members)}"
            )
        place = choose_name(path, f"{place}.{fields[0]}", members)
        value = value[fields.pop(0)].item()
    if not scipy.sparse.issparse(value) and value.dtype.kind not in "biufc":
        what = "struct array" if value.dtype.names else "cell" if value.dtype.hasobject else "char"
        raise ValueError(f"{place} is a {what}, and not an array of numbers")
    if fields:
        raise ValueError(f"{place} is not a struct, and has no field {fields[0]}")
    return value
