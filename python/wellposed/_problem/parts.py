"""A b that is a list of data sets, one for each part of a `vstack`."""

from typing import Any, NamedTuple

import numpy as np

from ..operators._base import Operator, flatten
from ..operators._mask import Selection
from ..operators._stacking import VStack
from . import checks
from .types import Array, Shape


class Parts(NamedTuple):
    rows: Shape
    #: The noise level of each, if that is given.
    levels: Array | None


def is_split(A: Any, b: Any) -> bool:
    """Whether b is a list of data sets, and not of the data themselves."""
    if type(A) is not VStack or not isinstance(b, list | tuple):
        return False
    return len(b) != A.shape[0]


def _flat(name: str, value: Any, part: Operator) -> Any:
    """With any mask."""
    if np.ndim(value) == 0:
        return np.full(part.shape[0], value)
    given = np.asanyarray(part.kept_part(value) if isinstance(part, Selection) else value)
    flat = flatten(name, given, part._output)[0]
    if flat.ndim > 1:
        raise ValueError(
            f"{name} must be one data set, but has shape {given.shape}; for a batch, join the "
            "parts into one array, and give noise_std or weights for each datum"
        )
    return flat


def joined(name: str, values: Any, A: VStack) -> Any:
    """One entry for each datum, from a number or an array for each part."""
    if len(values) != len(A.parts):
        raise ValueError(
            f"{name} needs an entry for each of the {len(A.parts)} parts of A, got {len(values)}"
        )
    if any(value is None for value in values):
        raise ValueError(f"{name} must be given for every part or for none, but an entry is None")
    flat = [_flat(f"{name}[{k}]", values[k], part) for k, part in enumerate(A.parts)]
    return (np.ma if any(map(np.ma.is_masked, flat)) else np).concatenate(flat)


def join_parts(
    A: VStack, b: Any, weights: Any, noise_std: Any
) -> tuple[Any, Any, Any, Parts | None]:
    """b, the weights and noise_std as for any other A, and what the run must know of the parts."""

    def is_listed(value: Any) -> bool:
        return isinstance(value, list | tuple) or np.shape(value) == (len(A.parts),)

    if any(
        np.ndim(data) == 0 and part.shape[0] > 1 for data, part in zip(b, A.parts, strict=False)
    ):
        raise ValueError(f"b must have {A.shape[0]} entries, or be a list of {len(A.parts)} arrays")
    b, rows = joined("b", b, A), tuple(part.shape[0] for part in A.parts)
    if isinstance(weights, list | tuple | np.ndarray) and is_listed(weights):
        weights = joined("weights", weights, A)
    if noise_std is None:
        return b, weights, None, Parts(rows, None)
    if not is_listed(noise_std):
        return b, weights, noise_std, None
    each = joined("noise_std", noise_std, A)
    are_numbers = all(np.ndim(level) == 0 for level in noise_std)
    return (
        b,
        weights,
        each,
        Parts(rows, checks.vector("noise_std", noise_std).astype(float)) if are_numbers else None,
    )
