"""The input check: everything that a user passes goes through these functions."""

import math
import numbers
from collections.abc import Collection
from enum import Enum
from typing import Any

import numpy as np

from .._runtime.native import core
from .types import COMPLEX, DOUBLE, SINGLE, Array, DType, PerColumn, Shape

#: Up to here a double holds every whole number, and counts cross the binding as doubles.
LARGEST_INTEGER = 2**53


def working_type(name: str, dtype: DType) -> DType:
    """The scalar type in which numbers of this type are computed."""
    if dtype.kind == "c":
        return COMPLEX
    if dtype.kind == "f" and dtype.itemsize <= 4:
        return SINGLE
    if dtype.kind in "fiub":
        return DOUBLE
    raise TypeError(f"{name} must hold numbers, got dtype {dtype}")


def packed(name: str, value: Any) -> Array:
    """`value` as a contiguous array of a working type. It is copied only if it is not one yet."""
    if type(value) is np.ndarray:
        dtype, flags = value.dtype, value.flags
        if (
            (dtype is DOUBLE or dtype is SINGLE or dtype is COMPLEX)
            and flags.forc
            and flags.aligned
        ):
            return value
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; only b may have missing values")
    try:
        array = np.asarray(value)
        if array.dtype == object:
            entries = array.ravel().tolist()
            if not all(isinstance(entry, numbers.Number) for entry in entries):
                raise TypeError(f"{name} must be an array of numbers, got {type(value).__name__}")
            exact = all(isinstance(entry, numbers.Real) for entry in entries)
            array = array.astype(DOUBLE if exact else COMPLEX)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    dtype = working_type(name, array.dtype)
    if array.dtype == dtype and array.flags.forc and array.flags.aligned:
        return array.view(dtype)
    with np.errstate(over="ignore"):
        return np.array(array, dtype=dtype, order="K" if array.ndim <= 2 else "C").view(dtype)


def require_finite(name: str, array: Array, remedy: str = "remove or replace it") -> None:
    if not core.all_finite(array):
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        where = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise ValueError(f"{name} must be finite, but {where} is {array[index]}; {remedy}")


def array(name: str, value: Any, ndim: int | None = None, *, real: bool = False) -> Array:
    """`value` as a finite, non-empty, contiguous array of a working type."""
    if ndim is None and not real and core.is_ready(value):
        return value
    result = packed(name, value)
    if ndim is not None and result.ndim != ndim:
        kind = {1: "a vector", 2: "a matrix"}.get(ndim, f"an array with {ndim} axes")
        raise ValueError(f"{name} must be {kind}, got shape {result.shape}")
    if result.size == 0:
        raise ValueError(f"{name} must not be empty, got shape {result.shape}")
    if real and result.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex numbers")
    require_finite(name, result)
    return result


def vector(name: str, value: Any, *, real: bool = False) -> Array:
    """Like `array`, for a vector, which may come as one row or one column."""
    result = packed(name, value)
    return array(
        name, result.ravel() if result.ndim == 2 and 1 in result.shape else result, 1, real=real
    )


def number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite real number from `low` to `high`; with `strict`, not at either end."""
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, got {value!r}")
        value = float(value)
    if not (math.isfinite(value) and (low < value < high if strict else low <= value <= high)):
        limits = ["finite"]
        if low > -math.inf:
            limits.append(f"{'above' if strict else 'at least'} {low:g}")
        if high < math.inf:
            limits.append(f"{'below' if strict else 'at most'} {high:g}")
        raise ValueError(f"{name} must be {' and '.join(limits)}, got {value:g}")
    return float(value)


def integer(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """A whole number from `low` to `high`."""
    whole = number(name, value, -math.inf)
    if not whole.is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    top = LARGEST_INTEGER if high is None else high
    if not low <= whole <= top:
        allowed = f"at least {low}" if high is None and whole < low else f"from {low} to {top}"
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return int(whole)


def per_column(name: str, value: Any, columns: int, most: int | None = None) -> PerColumn:
    """A number that is at least 0, or one for each column. With `most`, whole numbers up to it."""
    if type(value) is float or np.ndim(value) == 0:
        return number(name, value) if most is None else float(integer(name, value, 0, most))
    if columns == np.size(value) == 0:
        return np.empty(0)
    values = vector(name, value, real=True).astype(DOUBLE)

    if values.size != columns:
        raise ValueError(
            f"{name} must be a number, or one for each of the {columns} columns of b; "
            f"got {values.size} values"
        )
    # If any value is wrong, one of these is, and checking it alone gives the message.
    fractions = () if most is None else values[values % 1 != 0][:1]
    for extreme in (values.min(), values.max(), *fractions):
        per_column(name, float(extreme), columns, most)
    return values


def grid(name: str, value: Any) -> Shape:
    """A length, or the shape of an array."""
    sides = tuple(integer(name, side, 1) for side in (value if np.ndim(value) else [value]))
    if not sides or math.prod(sides) > LARGEST_INTEGER:
        raise ValueError(f"{name} must be a length or a shape of a possible array, got {value!r}")
    return sides


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")
    return value


def member(name: str, value: Any, kind: type[Enum]) -> Enum:
    """One of the extension's enumerators, by its name."""
    return kind[one_of(name, value, kind.__members__)]


def flag(name: str, value: Any) -> bool:
    if value is True or value is False:
        return value
    if not isinstance(value, np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be a whole number from 0, a Generator or None; got {seed!r}"
        ) from None
