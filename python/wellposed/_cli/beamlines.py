"""What an HDF5 file says of its own scan, in the Data Exchange and NXtomo conventions."""

import posixpath
from typing import Any, NamedTuple

import numpy as np

from .._problem.types import Array
from .hdf5 import find_array, text_of

# NXtomo's image_key. A frame with any other key is invalid.
_PROJECTION, _FLAT, _DARK = range(3)


class Frames(NamedTuple):
    """Some pages of a dataset, by their numbers."""

    dataset: Any
    pages: Array

    @classmethod
    def whole(cls, dataset: Any) -> "Frames":
        return cls(dataset, np.arange(len(dataset)))


class Recording(NamedTuple):
    views: Frames
    layout: str
    flat: Frames | None
    dark: Frames | None
    #: The name of the dataset of angles, and those of the views in degrees.
    angles: tuple[str, Array] | None


def usual_dataset(file: Any) -> str | None:
    """The name of the frames, in a file that follows either convention and holds one scan."""
    places = ["exchange/data", *(f"{entry}/instrument/detector/data" for entry in file)]
    found = [place for place in places if place in file]
    return found[0] if len(found) == 1 else None


def recording_of(file: Any, name: str, dataset: Any) -> Recording | None:
    """None unless the dataset of that name holds the frames of a scan in either convention."""
    group, own = posixpath.split(name.strip("/"))
    if own != "data" or dataset.ndim != 3:
        return None

    def beside(*places: str) -> tuple[str, Any] | None:
        names = (posixpath.normpath(posixpath.join(group, place)) for place in places)
        name = next((name for name in names if not name.startswith("..") and name in file), None)
        return None if name is None else (name, find_array(file, name))

    if keys := beside("image_key", "../instrument/detector/image_key"):
        angles = beside("rotation_angle", "../sample/rotation_angle", "../../sample/rotation_angle")
        return _nxtomo(dataset, keys[1], angles)
    angles, flat, dark = beside("theta"), beside("data_white"), beside("data_dark")
    if angles is None and flat is None:
        return None
    is_by_slices = text_of(dataset.attrs.get("axes", "")).startswith("y")
    return Recording(
        Frames.whole(dataset),
        "sinograms" if is_by_slices else "projections",
        flat and Frames.whole(flat[1]),
        dark and Frames.whole(dark[1]),
        angles and (angles[0], _degrees(angles[1])),
    )


def _nxtomo(dataset: Any, key: Any, angles: tuple[str, Any] | None) -> Recording:
    for each in [key, *([angles[1]] if angles else [])]:
        if each.size != len(dataset):
            raise ValueError(f"{each.name} has {each.size} entries for {len(dataset)} frames")
    views, flat, dark = (
        Frames(dataset, np.flatnonzero(key[()] == kind)) for kind in (_PROJECTION, _FLAT, _DARK)
    )
    if views.pages.size == 0:
        raise ValueError(f"{key.name} marks no frame as a projection")
    return Recording(
        views,
        "projections",
        flat if flat.pages.size else None,
        dark if dark.pages.size else None,
        angles and (angles[0], _degrees(angles[1])[views.pages]),
    )


def _degrees(angles: Any) -> Array:
    values = np.ravel(angles[()])
    is_in_radians = text_of(angles.attrs.get("units", "")).lower().startswith("rad")
    return np.asarray(np.degrees(values) if is_in_radians else values)
