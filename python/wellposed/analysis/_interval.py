"""Bounds for the true x."""

import numpy as np
from numpy.typing import ArrayLike

from .._plan import affords_svd
from .._problem import checks
from .._problem.types import Array, MatrixLike
from .._runtime.kernels import direct_inputs
from .._runtime.native import core
from .._runtime.solution import Solution
from ._common import Data, problem_of


def interval(
    A: MatrixLike, b: ArrayLike, solution: Solution, level: float = 0.95
) -> tuple[Array, Array]:
    """Lower and upper bounds for each entry of the true x, including the bias of regularization.

    They come from the default rule's models of x and of the noise, and not from the solution's
    parameter. `solution` supplies L, the weights, the prior and any noise level that was given.
    Its constraints are not used. The bounds hold with probability `level` on average over the
    entries: a jump or a spike that the data cannot resolve falls outside.

    It needs real data, and an A that is small enough to factorize or is a `Factorization` already.
    """
    if not isinstance(solution, Solution):
        raise TypeError(f"solution must be a Solution, got {type(solution).__name__}")
    problem = problem_of(solution, A, b, None, None)
    if not affords_svd(problem.A):
        raise ValueError(
            f"an interval needs the SVD, and A of shape {problem.A.shape} is too large for one to "
            "be quick; pass factorize(A, L) if there is time, or use covariance with entries="
        )
    data = Data(problem)
    if np.size(solution.x) != data.F.shape[1]:
        raise ValueError(
            f"solution must be that of this one b, but its x has shape {solution.x.shape}"
        )
    low, high = interval_of(data, solution, checks.number("level", level))
    return low.reshape(solution.x.shape), high.reshape(solution.x.shape)


def interval_of(data: Data, solution: Solution, level: float) -> tuple[Array, Array]:
    """The flat bounds."""
    if data.dtype.kind == "c":
        raise ValueError("an interval needs real A and b; stack the real and imaginary parts")
    is_given = solution.noise_std is not None and not np.any(solution.noise_estimated)
    noise_std = float(np.ravel(solution.noise_std)[0]) if is_given else None
    inputs = direct_inputs(data.problem._replace(noise_std=noise_std), data.dtype)
    return core.interval(*inputs, level)
