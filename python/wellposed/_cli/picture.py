"""An image or a stack of them, with what its numbers mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._problem.types import Array

#: For each value of the Orientation tag: whether to transpose, and then which axes to reverse.
_TURNS = {
    2: (False, (-2,)),
    3: (False, (-3, -2)),
    4: (False, (-3,)),
    5: (True, ()),
    6: (True, (-2,)),
    7: (True, (-3, -2)),
    8: (True, (-3,)),
}


def exchanges_sides(orientation: int) -> bool:
    return _TURNS.get(orientation, (False,))[0]


@dataclass
class Picture:
    #: Of shape (…, rows, columns, samples). A greater number is never less of its colour.
    pixels: Array
    #: How many of the samples are light. The others, such as alpha, are left as they are.
    colours: int
    model: Literal["grey", "rgb", "cmyk", "lab"]
    #: A letter for each axis before the rows, such as Z for depth, T for time and C for channel.
    axes: str = ""
    #: The greatest value that a sample can have, if that is less than its type allows.
    ceiling: int | None = None
    profile: bytes | None = None
    #: The pixels in a unit along a row and along a column, and that unit in metres if it is known.
    density: tuple[float, float] | None = None
    unit: float | None = None
    #: Those that hold it, if they are several.
    files: Sequence[Path] = ()
    #: What only a file of the same format can hold, under that format's name.
    notes: dict[str, Any] = field(default_factory=dict)

    @property
    def light(self) -> Array:
        """A view of the samples that are light."""
        return self.pixels[..., : self.colours]

    @property
    def greatest(self) -> int | None:
        """None for floating point."""
        if self.pixels.dtype.kind not in "iu":
            return None
        return self.ceiling or int(np.iinfo(self.pixels.dtype).max)

    def storable(self, values: Array) -> Array:
        """Rounded and clipped to fit the pixels."""
        dtype = self.pixels.dtype
        if self.greatest is None:
            return np.asarray(np.clip(values, np.finfo(dtype).min, np.finfo(dtype).max), dtype)
        top = float(self.greatest)  # which may be rounded up, beyond the type
        top = top if top <= self.greatest else float(np.nextafter(top, 0))
        return np.asarray(np.clip(np.rint(values, dtype=float), np.iinfo(dtype).min, top), dtype)

    def clipped_light(self, values: Array) -> float:
        """How far they lie outside the range of whole-numbered pixels, in all."""
        if self.greatest is None:
            return 0.0
        return float(
            abs(values - values.clip(np.iinfo(self.pixels.dtype).min, self.greatest)).sum()
        )

    def upright(self, orientation: int) -> "Picture":
        """As it is to be shown, given the value of its Orientation tag."""
        transposes, reversed_axes = _TURNS.get(orientation, (False, ()))
        pixels, density = self.pixels, self.density
        if transposes:
            pixels = pixels.swapaxes(-3, -2)
            density = density and (density[1], density[0])
        pixels = np.array(np.flip(pixels, reversed_axes), pixels.dtype.newbyteorder("="), order="C")
        return replace(self, pixels=pixels, density=density)
