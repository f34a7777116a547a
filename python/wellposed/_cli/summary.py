"""Prints what a command has found."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from .. import Solution

_SHOWN = 6  # the values of a batch that fit on a line
_FIELDS = (
    "method",
    "solver",
    "rule",
    "lam",
    "k",
    "residual_norm",
    "solution_norm",
    "noise_std",
    "noise_estimated",
    "stop_reason",
    "reliable",
    "doubt",
)


def _in_parts(name: str, array: Any) -> dict[str, Any]:
    """As lists of real numbers."""
    imaginary = {f"{name}_imag": array.imag.tolist()} if array.dtype.kind == "c" else {}
    return {name: array.real.tolist()} | imaginary


def fields_of(solution: Solution) -> dict[str, Any]:
    """All but x, as plain numbers, strings and lists."""
    values = {name: np.asarray(getattr(solution, name)).tolist() for name in _FIELDS}
    if solution.penalty is not None:
        values["penalty"] = np.asarray(solution.penalty).tolist()
    return (
        values if solution.baseline is None else values | _in_parts("baseline", solution.baseline)
    )


def joined(batches: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The fields of several batches, as those of one."""
    return {
        name: [item for batch in batches for item in batch[name] or []]
        if isinstance(value, list)
        else value
        for name, value in batches[0].items()
    }


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _flattened(item)
    else:
        yield value


def _without_nan(value: Any) -> Any:
    """JSON has null instead."""
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def print_fields(shape: Sequence[int], values: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"shape": shape} | {name: _without_nan(v) for name, v in values.items()}))
        return
    print(f"{'x':<16}shape {shape}")
    for name, value in values.items():
        if value is None:
            continue
        items = list(islice(_flattened(value), _SHOWN + 1))
        words = [f"{item:.6g}" if isinstance(item, float) else str(item) for item in items[:_SHOWN]]
        between = "; " if name == "penalty" else " "
        print(f"{name:<16}{between.join(words)}{' ...' if len(items) > _SHOWN else ''}")


def print_solution(solution: Solution, as_json: bool = False, with_x: bool = False) -> None:
    x = _in_parts("x", solution.x) if with_x and as_json else {}
    print_fields(solution.x.shape, fields_of(solution) | x, as_json)
