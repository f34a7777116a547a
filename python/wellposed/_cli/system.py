"""Reads the system that `wellposed solve` is to solve."""

from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._problem import checks
from .._problem.types import Array
from .._runtime.memory import require_memory
from .files import read_array
from .text import TextOptions

KERNELS = ("exponential",)


class System(NamedTuple):
    A: Any
    b: Any
    #: For `solve`.
    options: dict[str, Any]
    #: The time constants, if A comes from a kernel.
    grid: Array | None = None


def sources(arguments: Namespace) -> list[str]:
    """Every file that is read."""
    names = (arguments.A, arguments.b, arguments.weights, arguments.baseline)
    return [name for name in names if name is not None]


def read_system(arguments: Namespace) -> System:
    text = TextOptions(arguments.decimal, arguments.index, arguments.empty)
    system = (_read_decay if arguments.kernel else _read_matrix)(arguments, text)
    rows = None if "axis" in system.options else system.A.shape[0]
    if arguments.weights is not None:
        system.options["weights"] = _read_beside(arguments.weights, text, rows)
    if arguments.baseline is not None:
        is_degree = arguments.baseline.isdecimal()
        system.options["baseline"] = (
            int(arguments.baseline)
            if is_degree
            else _read_beside(arguments.baseline, text, system.A.shape[-2])
        )
    return system


def _read_beside(source: str, text: TextOptions, rows: int | None) -> Any:
    """With so many rows, where a single row or column is a vector. None keeps any shape."""
    values = read_array(source, text)
    if np.ma.is_masked(values):
        raise ValueError(f"{source}: it cannot have missing entries; fill them")
    is_vector = isinstance(values, np.ndarray) and values.size == rows
    return values.reshape(-1) if is_vector else values


def _read_matrix(arguments: Namespace, text: TextOptions) -> System:
    if arguments.b is None or arguments.grid is not None:
        raise ValueError("give the files A and b, or else --kernel, --grid and one file of data")
    A = read_array(arguments.A, replace(text, skip_rows=arguments.skip_rows[0]))
    b = read_array(arguments.b, replace(text, skip_rows=arguments.skip_rows[1], holds_data=True))
    if np.ma.is_masked(A):
        raise ValueError(
            f"{arguments.A}: A cannot have missing entries; fill them, or give --empty zero"
        )
    if A.ndim < 2:
        raise ValueError(f"{arguments.A}: A must be a matrix or a stack, got shape {A.shape}")
    if A.ndim > 2 or arguments.axis is not None:
        axis = -1 if arguments.axis is None else arguments.axis
        return System(A, b.toarray() if hasattr(b, "toarray") else b, {"axis": axis})
    if b.ndim > 2:
        raise ValueError(f"{arguments.b} has shape {b.shape}; say with --axis where its data are")
    b = b.toarray() if hasattr(b, "toarray") and A.shape[0] in b.shape else b
    if b.ndim == 2 and 1 in b.shape and A.shape[0] == b.shape[0] * b.shape[1]:
        return System(A, b.reshape(-1), {})
    if b.shape[:1] != A.shape[:1]:
        raise ValueError(
            f"{arguments.A} has {A.shape[0]} rows, but {arguments.b} has shape {b.shape}; b needs "
            "one entry for each row, so look for a blank line, or a header that needs --skip-rows"
        )
    return System(A, b, {})


def _read_decay(arguments: Namespace, text: TextOptions) -> System:
    """A file of times and one or more decays, for the kernel exp(−t/T)."""
    source = arguments.A
    if arguments.axis is not None:
        raise ValueError("--axis needs the files A and b; --kernel takes a table of decays")

    if arguments.b is not None or arguments.grid is None:
        raise ValueError(
            "--kernel needs --grid LO HI N, and one file of data in the place of A and b"
        )
    low = checks.number("the grid's LO", arguments.grid[0], strict=True)
    high = checks.number("the grid's HI", arguments.grid[1], low, strict=True)
    count = checks.integer("the grid's N", arguments.grid[2], 2)
    # Times often have even steps, and are no index for all that.
    text = replace(text, index=text.index or "keep", skip_rows=arguments.skip_rows[1])
    table = read_array(source, text)
    if not isinstance(table, np.ndarray) or table.ndim != 2 or table.shape[1] < 2:
        raise ValueError(f"{source}: it needs a column of times, then a column for each decay")
    times = table[:, 0]
    if np.ma.is_masked(times) or np.any(times.imag) or not (times.real >= 0).all():
        raise ValueError(f"{source}: the times in the first column must all be at least 0")
    steps = np.diff(times.real)
    if len(times) < 3 or not ((steps >= 0).all() or (steps <= 0).all()):
        raise ValueError(f"{source}: the first column must hold at least three times, in order")
    require_memory(16 * len(times) * count, "the kernel's matrix", "take a smaller N")
    grid = np.geomspace(low, high, count)
    A = np.exp(-np.asarray(times.real)[:, None] / grid)
    is_bounded = arguments.bounds or arguments.method == "richardson_lucy"
    options = {} if is_bounded else {"bounds": (0, None)}
    return System(A, table[:, 1] if table.shape[1] == 2 else table[:, 1:], options, grid)
