"""Filtered back-projection."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import BackProjection
from .._runtime.native import core
from .._runtime.registry import solver
from .._runtime.run import run
from .._runtime.solution import Solution
from ..operators._base import Operator
from ..operators._beams import Beam


@solver(None, "direct")
def fbp(A: Operator, b: ArrayLike, *, window: str = "ramp") -> Solution:
    """Filtered back-projection: x(p) = Σ Δθ·(h * b)(θ, ray through p), where ĥ = |f|·window.

    Each view counts for the angle Δθ that it covers, and a line that is measured twice counts once.
    It needs views all over half a turn, plus the fan's own angle (Kak and Slaney, 1988).

    Parameters
    ----------
    A : a `ParallelBeam` or a `FanBeam`.
    b : its sinogram, with no missing data, or a stack of them on a last axis.
    window : "ramp", "shepp-logan", "cosine", "hamming" or "hann": less noise and more blur in turn.

    Examples
    --------
    >>> problem = wp.problems.tomography(64)
    >>> x = wp.fbp(problem.A, problem.b).x
    >>> print(x[40, 32].round(1), problem.x[40, 32].round(1))
    0.2 0.2
    """
    if not isinstance(A, Beam):
        raise TypeError(f"fbp needs a ParallelBeam or a FanBeam as A, got {type(A).__name__}")
    problem = as_problem(A, b)
    if problem.gaps is not None:
        raise ValueError("fbp cannot leave out masked data; fill them in, or use solve or tv")
    return run(problem, BackProjection("fbp", checks.member("window", window, core.Window)))
