"""Solves a volume a slab at a time, so that no whole array is ever copied."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._plan import MethodChoice, shares_factorization
from .._problem import checks
from .._problem.slabs import slab_arguments
from .._problem.types import Array
from .._problem.volume import Slab, Volume
from .._spectral.factorization import factorize
from .doubts import Tally, open_tally
from .progress import progress_bar
from .registry import SOLVERS
from .solution import SCALAR_FIELDS, Solution, definition_of

#: A slab's data, results and copies take about so many bytes. Its set-up is then negligible.
_SLAB_BYTES = 2**25
#: Those of one problem's report, and of its fields in a Solution.
_REPORT_BYTES = 200
#: With a progress bar there are at least so many slabs.
_FEWEST_TICKS = 50


def with_factorization(volume: Volume, chosen: MethodChoice) -> Volume:
    """With A factorized once for all its slabs or chunks, if that is what each would do."""
    differs = not volume.own.keys().isdisjoint({"A", "weights", "deviations", "lower", "total"})
    if differs or SOLVERS[chosen.function].kind != "filter":
        return volume
    if not shares_factorization(volume.model, volume.size, chosen.function, volume.shared):
        return volume
    shared = dict(volume.shared)
    F = factorize(volume.model, shared.pop("L", None), weights=shared.pop("weights", None))
    return volume._replace(model=F, shared=shared)


def solve_eagerly(volume: Volume, chosen: MethodChoice) -> Solution:
    function = SOLVERS[chosen.function].function
    if not volume.shape:
        return _solve_one(volume, chosen)
    wants_progress = checks.flag("progress", volume.shared.get("progress", False))
    shared = {name: value for name, value in volume.shared.items() if name != "progress"}
    ordered, order = with_factorization(volume._replace(shared=shared), chosen).in_memory_order()
    most = _slab_size(ordered)
    if wants_progress:
        most = min(most, max(1, volume.size // _FEWEST_TICKS))

    results, tally, first = _Results(volume.size), Tally(), 0
    back = np.argsort(order)
    tally.locate = lambda columns: [
        np.unravel_index(first + columns, ordered.shape)[a] for a in back
    ]
    slabs: list[Slab] = list(ordered.slabs(most)) if volume.size else [()]
    token = open_tally.set(tally)
    try:
        with progress_bar(wants_progress, chosen.method, volume.size, "problems") as tick:
            for slab in slabs:
                A, b, options = slab_arguments(ordered, slab)
                results.add(first, function(A, b, **options))
                first += b.shape[1]
                if tick:
                    tick(b.shape[1])
    finally:
        open_tally.reset(token)
    tally.warn(volume.size, "problem")

    def unfolded(values: Array, place: int = 0) -> Array:
        """From an array with the problems on its first axis."""
        values = values.reshape(ordered.shape + values.shape[1:])
        if values.ndim == len(back):
            return values.transpose(back)
        return np.moveaxis(values.transpose(*back, len(back)), -1, place)

    solution = replace(
        results.first,
        method=chosen.method,
        solver=", ".join(sorted(results.solvers)) or None,
        rule=results.rule(),
        history={name: unfolded(values) for name, values in results.history.items()},
        **{name: unfolded(values, volume.axis) for name, values in results.fields.items()},
    )
    solution._place(volume.axis)
    if definition := results.definition:
        whole = definition.with_own(volume.own, volume.model.shape[0], _SLAB_BYTES)
        solution._define(whole)
    return solution


def _solve_one(volume: Volume, chosen: MethodChoice) -> Solution:
    """A batch with no axes is a problem by itself, and what is wrong with it is an error."""
    b, options = volume.own["b"], dict(volume.shared)
    if "gaps" in volume.own:
        b = np.ma.array(b, mask=volume.own["gaps"])
    if "deviations" in volume.own:
        options["noise_std"] = volume.own["deviations"]
    solution: Solution = SOLVERS[chosen.function].function(volume.model, b, **options)
    solution.method = chosen.method
    return solution


def _slab_size(volume: Volume) -> int:
    """In problems. The matrices of a stack count only if they have to be copied."""
    m, n = volume.model.shape
    numbers = (
        m
        + n
        + sum(values.shape[-1] for name, values in volume.own.items() if name not in ("A", "b"))
    )
    if (A := volume.own.get("A")) is not None:
        is_viewed = A.shape[:-2] == volume.shape and A.dtype == np.float64 and A.flags.c_contiguous
        numbers += 0 if is_viewed else m * n
    return max(1, _SLAB_BYTES // int(8 * numbers + _REPORT_BYTES))


class _Results:
    """The slabs' Solutions, joined along a first axis."""

    first: Solution

    def __init__(self, size: int) -> None:
        self._size = size
        self.fields: dict[str, Array] = {}
        self.history: dict[str, Array] = {}
        self.solvers: set[str] = set()
        self._rules: set[str] = set()

    def add(self, start: int, part: Solution) -> None:
        if start == 0:
            self.definition = definition_of(part)
            emptied: dict[str, Any] = dict.fromkeys(("x", "history", *SCALAR_FIELDS))
            self.first = replace(part, **emptied)
        self.solvers.update(part.solver.split(", ") if part.solver else ())
        self._rules.update(part.rule.split(", else ") if part.rule else ())
        for name in ("x", "baseline", *SCALAR_FIELDS):
            if (values := getattr(part, name)) is not None:
                self._put(self.fields, name, start, values.T)
        for name, values in part.history.items():
            self._put(self.history, name, start, values.T)

    def rule(self) -> str | None:
        return ", else ".join(sorted(self._rules, key=lambda name: name == "auto")) or None

    def _put(self, store: dict[str, Array], name: str, start: int, values: Array) -> None:
        if len(values) == self._size:
            store[name] = values
            return
        whole = store.get(name)
        if (
            whole is None
            or whole.shape[1:] < values.shape[1:]
            or not np.can_cast(values.dtype, whole.dtype)
        ):
            store[name] = np.empty((self._size, *values.shape[1:]), values.dtype)
            if name not in ("x", "reliable", "noise_estimated", "doubt", "stop_reason", "penalty"):
                store[name].fill(-1 if name == "k" else math.nan)
            if whole is not None:
                store[name][(slice(None), *map(slice, whole.shape[1:]))] = whole
        store[name][(slice(start, start + len(values)), *map(slice, values.shape[1:]))] = values
