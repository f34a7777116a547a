"""A batch of any shape, with its data on one axis, and the arguments that broadcast against it."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._spectral.factorization import Factorization
from ..operators._wrappers import is_dask_array, is_operator
from . import checks
from .arguments import as_model, with_mask
from .layered import LayerRequest
from .own import Stack, is_stack
from .problem import Model
from .types import Array, Shape

#: What each option broadcasts against. The bounds are split into their two sides.
LIKE_B = ("weights", "noise_std", "background")
LIKE_X = ("prior", "x0", "start", "lower", "upper")
LIKE_BATCH = ("lam", "k", "bound", "total")

Slab = tuple[slice, ...]


class Volume(NamedTuple):
    """From `as_volume`. Its arrays are the caller's own, and may be lazy.

    Each has the batch's axes, of full length or of length 1, and after them those of one problem.
    """

    shape: Shape
    #: Where x has its unknowns.
    axis: int
    #: For a stack, it has only the shape and the type of the matrices.
    model: Model
    #: "b", and any of "A", "gaps" and the options that differ from problem to problem.
    own: dict[str, Any]
    #: The other options, as a solver takes them.
    shared: dict[str, Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_lazy(self) -> bool:
        return any(map(is_dask_array, self.own.values()))

    def part(self, name: str, slab: Slab) -> Array:
        """With one axis for the slab's problems. It is a copy only if no view will do."""
        values = self.own[name]
        rest = values.shape[len(self.shape) :]
        part = np.broadcast_to(values, self.shape + rest)[slab]
        return part.reshape(math.prod(part.shape[: len(self.shape)]), *rest)

    def in_memory_order(self) -> tuple["Volume", list[int]]:
        """With the batch's axes in the order in which the largest array lies, and that order."""
        largest = max(self.own.values(), key=lambda values: values.size)
        axes = len(self.shape)
        order = sorted(range(axes), key=lambda axis: -abs(largest.strides[axis]))
        own = {name: a.transpose(*order, *range(axes, a.ndim)) for name, a in self.own.items()}
        return self._replace(shape=tuple(self.shape[axis] for axis in order), own=own), order

    def slabs(self, most: int) -> Iterator[Slab]:
        """Blocks of at most so many problems, which follow each other in row-major order."""
        whole = len(self.shape)
        while whole > 1 and math.prod(self.shape[whole - 1 :]) <= most:
            whole -= 1
        *outer, length = self.shape[:whole]
        pieces = math.ceil(length / (most // math.prod(self.shape[whole:])))
        for *places, piece in product(*map(range, outer), range(pieces)):
            cut = slice(length * piece // pieces, length * (piece + 1) // pieces)
            yield (*(slice(place, place + 1) for place in places), cut)


def as_volume(A: Any, b: Any, axis: Any, options: Mapping[str, Any]) -> Volume:
    """Checks the shapes. The values are checked as each slab is solved."""
    matrices = as_array("A", A) if is_stack(A) else None
    model = as_model(A) if matrices is None else stack_model(matrices)
    if not is_dask_array(b):
        b = with_mask(b)
    gaps = np.ma.getmask(b) if isinstance(b, np.ma.MaskedArray) else np.ma.nomask
    b = as_array("b", b.data if isinstance(b, np.ma.MaskedArray) else b)
    (m, n), a_shape = model.shape, model.shape if matrices is None else matrices.shape
    if b.ndim == 0:
        raise ValueError(f"A has shape {a_shape}, so b needs an axis of {m} data; got a number")
    place = checks.integer("axis", -1 if axis is None else axis, -b.ndim, b.ndim - 1) % b.ndim
    if b.shape[place] != m:
        raise ValueError(
            f"A has shape {a_shape}, so b needs {m} data on axis {place}; got shape {b.shape}"
        )
    try:
        shape = np.broadcast_shapes(a_shape[:-2], b.shape[:place] + b.shape[place + 1 :])
    except ValueError:
        raise ValueError(
            f"the stack A of shape {a_shape} does not broadcast against b of shape {b.shape}, "
            f"whose data are on axis {place}"
        ) from None

    place += len(shape) + 1 - b.ndim
    volume = Volume(shape, place, model, {}, dict(options))
    volume.own["b"] = _aligned("b", b, volume, m, "b")
    if gaps is not np.ma.nomask:
        volume.own["gaps"] = _aligned("b", gaps, volume, m, "b")
    if matrices is not None:
        volume.own["A"] = matrices[(None,) * (len(shape) + 2 - matrices.ndim)]
    _divide_options(volume, m, n)
    return volume


def stack_model(matrices: Any) -> Stack:
    if 0 in matrices.shape[-2:]:
        raise ValueError(f"the matrices in A must not be empty, got shape {matrices.shape}")
    return Stack(np.empty((0, *matrices.shape[-2:]), matrices.dtype))


def as_array(name: str, value: Any) -> Any:
    """An array of numbers, which is not copied or converted if it is one already."""
    if is_dask_array(value):
        if np.isnan(value.shape).any():
            raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes()")
    elif isinstance(value, np.ndarray) and not np.ma.is_masked(value) and value.dtype != object:
        value = np.asarray(value)
    else:
        value = checks.packed(name, value)
    checks.working_type(name, value.dtype)
    return value


def broadcast_check(name: str, values: Any, full: Shape, what: str, hint: str = "") -> Any:
    """The values with as many axes as `full`, if they broadcast to that shape."""
    sides = zip(reversed(values.shape), reversed(full), strict=False)
    if values.ndim > len(full) or any(side not in (1, wanted) for side, wanted in sides):
        raise ValueError(
            f"{name} of shape {values.shape} does not broadcast against {what}, "
            f"of shape {full}{hint}"
        )
    return values[(None,) * (len(full) - values.ndim) + (...,)]


def _aligned(name: str, values: Any, volume: Volume, length: int, what: str) -> Any:
    """An array that broadcasts against b or x, with that one's own axis moved to the end."""
    shape, axis = volume.shape, volume.axis
    hint = f"; for one value for each problem, give it an axis {axis} of length 1"
    full = (*shape[:axis], length, *shape[axis:])
    values = broadcast_check(name, values, full, what, hint if values.shape == shape else "")
    return np.moveaxis(values, axis, -1)


def _divide_options(volume: Volume, m: int, n: int) -> None:
    """Moves the options that differ between problems from `shared` to `own`."""
    own, shared = volume.own, volume.shared
    request = shared.get("weights")
    if isinstance(request, LayerRequest):
        shared["weights"] = request.weights
    if (bounds := shared.pop("bounds", None)) is not None:
        if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
            raise TypeError("bounds must be a pair (lo, hi), each a number, an array or None")
        for name, side, absent in zip(("lower", "upper"), bounds, (-np.inf, np.inf), strict=True):
            shared[name] = absent if side is None else side

    for name in (*LIKE_B, *LIKE_X, *LIKE_BATCH):
        if shared.get(name) is None or is_operator(shared[name]):
            continue
        label = "bounds" if name in ("lower", "upper") else name
        values = as_array(label, shared.pop(name))
        if values.dtype.kind == "c" and name not in ("prior", "x0", "start"):
            raise TypeError(f"{label} must be real, got complex numbers")
        if name in LIKE_BATCH:
            own[name] = broadcast_check(name, values, volume.shape, "the batch")[..., None]
        else:
            own[name] = _aligned(label, values, volume, *((m, "b") if name in LIKE_B else (n, "x")))

    def is_shared(*names: str) -> bool:
        return all(math.prod(own[name].shape[:-1]) == 1 for name in names)

    def take(name: str) -> Any:
        values = np.asarray(own.pop(name)).ravel()
        return values.item() if values.size == 1 else values

    if bounds is not None and is_shared("lower", "upper"):
        shared["bounds"] = take("lower"), take("upper")
    if "noise_std" in own and own["noise_std"].shape[-1] > 1:
        own["deviations"], shared["noise_std"] = own.pop("noise_std"), 1.0
    for name in own.keys() & {*LIKE_B, "prior", "x0", "start", *LIKE_BATCH}:
        if is_shared(name):
            shared[name] = take(name)
    can_reweigh = not isinstance(volume.model, Factorization) and not is_operator(
        shared.get("weights")
    )
    if "deviations" in own and is_shared("deviations"):
        checks.number("noise_std", checks.array("noise_std", own["deviations"]).min(), strict=True)
        if can_reweigh:
            weights = shared.get("weights")
            shared["weights"] = (1 if weights is None else weights) / take("deviations").astype(
                float
            )
    if isinstance(request, LayerRequest):
        shared["weights"] = request._replace(weights=shared.get("weights"))
