"""The way in for a stack, or for a b with its data on some axis."""

from typing import Any

from .._plan import MethodChoice
from .._problem.volume import Volume, as_volume
from .._runtime.dask import solve_volume_lazily
from .._runtime.registry import SOLVERS
from .._runtime.solution import Solution
from .._runtime.volumes import solve_eagerly
from ..operators._wrappers import is_dask_array


def solve_volume(volume: Volume, chosen: MethodChoice) -> Solution:
    if volume.is_lazy and volume.size > 0 and volume.shape:
        return solve_volume_lazily(volume, chosen)
    own = {name: a.compute() if is_dask_array(a) else a for name, a in volume.own.items()}
    return solve_eagerly(volume._replace(own=own), chosen)


def solve_volume_by(function: str, A: Any, b: Any, axis: Any, **arguments: Any) -> Solution:
    """For the solver of that name, with all its arguments."""
    defaults = SOLVERS[function].defaults
    given = {
        name: value
        for name, value in arguments.items()
        if value is not defaults[name] and not (isinstance(value, str) and value == defaults[name])
    }
    return solve_volume(as_volume(A, b, axis, given), MethodChoice(function, function))
