"""Magnetics in three dimensions."""

import numpy as np

from .._problem import checks
from .._runtime.memory import require_memory
from ..discretize import Problem
from ..operators import Magnetic

# In metres.
_SIDE, _SUMMIT, _FOOT, _FLIGHT = 4000, 800, 1800, 950
_CHAMBER_CENTRE, _CHAMBER_HALF_AXES = (-150, 200, -300), (350, 450, 650)  # up, north, east
_SUSCEPTIBILITY = 0.05
_FIELD = (46_000, 57, 3)


def volcano(n: int) -> Problem:
    """A magnetized body under a cone, seen from an aircraft.

    The mesh is 4 km wide and 2 km high, with n × n × ⌈n/2⌉ cells. The cone rises 800 m above the
    plain, and the cells above its surface are air. A station lies over each column of cells, 150 m
    above the summit. x is the susceptibility, with the shape (up, north, east), and b the anomaly
    in nT. `s` holds the stations, and `t` the cells' centres along each axis of x.

    Examples
    --------
    >>> problem = wp.problems.volcano(16)
    >>> problem.x.shape, problem.b.shape
    ((8, 16, 16), (256,))
    """
    n = checks.integer("n", n, 2)
    require_memory(80 * n**3, "the volcano", "choose a smaller n")
    across = np.linspace(-_SIDE / 2, _SIDE / 2, n + 1)
    edges = (across, across, np.linspace(_SUMMIT - _SIDE / 2, _SUMMIT, (n + 1) // 2 + 1))
    centres = tuple((axis[1:] + axis[:-1]) / 2 for axis in reversed(edges))
    up, north, east = np.meshgrid(*centres, indexing="ij", sparse=True)
    active = up < _SUMMIT * np.maximum(1 - np.hypot(north, east) / _FOOT, 0)
    places = zip((up, north, east), _CHAMBER_CENTRE, _CHAMBER_HALF_AXES, strict=True)
    reach = sum(((axis - centre) / half) ** 2 for axis, centre, half in places)
    x = active * _SUSCEPTIBILITY / (1 + reach**3)
    stations = np.stack(np.broadcast_arrays(east[0], north[0], float(_FLIGHT)), axis=-1).reshape(
        -1, 3
    )
    A = Magnetic(stations, edges, field=_FIELD, active=active)
    return Problem(A, A @ x, x, stations, centres)
