"""Puts a slab of a volume in the form that the solvers take, with one problem in each column."""

from typing import Any

import numpy as np

from .._runtime.native import core
from . import checks
from .constraints import as_bounds
from .layered import LayerRequest
from .own import OwnBounds, OwnWeights, Stack
from .problem import Model
from .types import Array
from .volume import LIKE_BATCH, Slab, Volume

#: What adding up the bounds may lose, relative to their sum.
_SUM_ROUNDING = 1e-12


def data_factors(weights: Array | None, deviations: Array | None) -> Array | None:
    """Weights over standard deviations. A deviation of zero gives no finite factor."""
    if deviations is None:
        return None if weights is None else weights.astype(float, copy=False)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factors: Array = (1.0 if weights is None else weights) / deviations.astype(float)
    return factors if weights is None else np.where(weights == 0, 0.0, factors)


def slab_arguments(volume: Volume, slab: Slab) -> tuple[Model, Any, dict[str, Any]]:
    """A, b and the options. A problem that cannot be solved as given has its data masked."""
    m, n = volume.model.shape
    parts = {name: volume.part(name, slab).T for name in volume.own.keys() - {"A"}}
    b, gaps = checks.packed("b", parts.pop("b")), parts.pop("gaps", None)
    count, options = b.shape[1], dict(volume.shared)
    is_bad = np.zeros(count, bool)

    def mended(values: Array, is_wrong: Array, stand_in: float) -> Array:
        if not is_wrong.any():
            return values
        np.logical_or(is_bad, is_wrong.any(axis=0), out=is_bad)
        return np.where(is_wrong, stand_in, values)

    for name in ("weights", "deviations"):
        if name in parts and (least := np.fmin.reduce(parts[name], None, initial=0)) < 0:
            label = "weights" if name == "weights" else "noise_std"
            raise ValueError(f"{label} must be at least 0, got {least:g}")
    deviations = volume.own.get("deviations")
    is_shared = "weights" not in parts and deviations is not None and deviations.size == m
    factors = data_factors(parts.pop("weights", None), parts.pop("deviations", None))
    if factors is not None:
        if not core.all_finite(factors := checks.packed("weights", factors)):
            factors = factors if gaps is None else np.where(gaps, 0, factors)
            factors = mended(factors, ~np.isfinite(factors), 0)
        factors = np.broadcast_to(factors, (m, count))
        options["weights"] = _with_scales(
            options.get("weights"), factors[:, :1] if is_shared else factors
        )
    if "lower" in parts:
        lower, upper = parts.pop("lower"), parts.pop("upper")
        is_empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
        sides = mended(lower, is_empty, -np.inf), mended(upper, is_empty, np.inf)
        options["bounds"] = OwnBounds(*(np.broadcast_to(side, (n, count)) for side in sides))
    if "total" in parts and (limits := as_bounds(options.get("bounds"), (n,))) is not None:
        least, most = limits.sum(axis=0).T
        total, slack = parts["total"], _SUM_ROUNDING * np.abs(parts["total"])
        is_in_reach = (least - slack <= total) & (total <= most + slack)
        parts["total"] = np.where(is_in_reach, total, np.nan)
    if "k" in parts:  # a Solution has −1 for a problem that it could not solve
        parts["k"] = mended(parts["k"], parts["k"] == -1, 1)
    if "start" in parts:  # it cannot change a problem, and so cannot spoil one
        parts["start"] = np.nan_to_num(parts["start"], posinf=0, neginf=0)
    for name, values in parts.items():
        values = mended(values, ~np.isfinite(values), 1)
        if name in LIKE_BATCH or name == "noise_std":
            options[name] = values if name == "noise_std" else values[0]
        else:
            options[name] = np.broadcast_to(values, (m if name == "background" else n, count))

    if not core.all_finite(b):
        is_wrong = ~np.isfinite(b)
        counts = np.ones((m, 1), bool) if gaps is None else ~gaps
        for weights in (factors, _shared_weights(volume)):
            counts = counts if weights is None else counts & (weights != 0)
        is_bad |= (is_wrong & counts).any(axis=0)
        b = np.where(is_wrong, 0, b)
    if is_bad.any():
        gaps = np.broadcast_to(is_bad, b.shape) if gaps is None else gaps | is_bad
    A = Stack(volume.part("A", slab)) if "A" in volume.own else volume.model
    return A, b if gaps is None else np.ma.array(b, mask=gaps), options


def _with_scales(weights: Any, scales: Array) -> Any:
    if isinstance(weights, LayerRequest):
        return weights._replace(weights=OwnWeights(weights.weights, scales))
    return OwnWeights(weights, scales)


def _shared_weights(volume: Volume) -> Array | None:
    """As a column, if they are one for each datum."""
    weights = volume.shared.get("weights")
    weights = weights.weights if isinstance(weights, LayerRequest) else weights
    if (factorized := getattr(volume.model, "_weights", None)) is not None:
        weights = factorized.diagonal
    return weights[:, None] if isinstance(weights, np.ndarray) else None
