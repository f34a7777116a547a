"""Bounds for the true x."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._plan import affords_svd
from .._problem import checks
from .._problem.arguments import with_mask
from .._problem.problem import Problem
from .._problem.types import DOUBLE, Array, MatrixLike
from .._runtime.kernels import direct_inputs
from .._runtime.native import core
from .._runtime.solution import Solution, definition_of, weighted_noise_of
from ..operators._wrappers import Dense
from ._batches import Batch, is_batch
from ._common import Data, decided, problem_as_posed


def interval(
    A: MatrixLike, b: ArrayLike, solution: Solution, level: float = 0.95
) -> tuple[Array, Array]:
    """Lower and upper bounds for each entry of the true x, including the bias of regularization.

    They come from the default rule's models of x and of the noise, and not from the solution's
    parameter. `solution` supplies L, the weights, the prior and any noise level that was given.
    The bounds hold with probability `level` on average over the entries: a jump or a spike that
    the data cannot resolve falls outside. If the solution has constraints, so have the bounds: they
    are then quantiles of some hundreds of solutions, with fresh noise in b and in the prior.

    After L="auto" on a signal, they come from all the priors among which that chose, and lie
    around the solution that the default rule gives.

    It needs real data, and an A that is small enough to factorize or is a `Factorization` already.
    For the Solution of a batch, a volume or a stack, the bounds have the shape of its x.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> low, high = wp.analysis.interval(problem.A, b, wp.solve(problem.A, b))
    >>> print(np.mean((low <= problem.x) & (problem.x <= high)) > 0.9)
    True
    """
    if not isinstance(solution, Solution):
        raise TypeError(f"solution must be a Solution, got {type(solution).__name__}")
    if (definition := definition_of(solution)) and definition.misfit:
        raise ValueError("an interval needs a Solution whose misfit and penalty are both quadratic")
    if is_batch(A, solution):
        return _batch_interval(Batch(A, solution), np.asanyarray(with_mask(b)), level)
    problem = problem_as_posed(solution, A, b, None, None)

    if not affords_svd(problem.A):
        raise ValueError(
            f"an interval needs the SVD, and A of shape {problem.A.shape} is too large for one to "
            "be quick; pass factorize(A, L) if there is time, or use covariance with entries="
        )
    if np.size(solution.x) != problem.A.shape[1]:
        raise ValueError(
            f"solution must be that of this one b, but its x has shape {solution.x.shape}"
        )
    low, high = interval_of(problem, solution, checks.number("level", level))
    return low.reshape(solution.x.shape), high.reshape(solution.x.shape)


def _batch_interval(batch: Batch, b: Array, level: float) -> tuple[Array, Array]:
    assert batch.solution is not None
    is_sharing = batch.shares_weights & (not batch.definition.is_constrained)
    shared = None
    if is_sharing.any() and batch.model is not None and affords_svd(batch.model):
        A, lam, _ = batch.one(int(is_sharing.argmax()))
        problem = problem_as_posed(lam, A, np.zeros(A.shape[0]), None, None)
        if problem.is_plain and problem.weights is None:
            shared = Data(problem, decides_penalty=False).F

    def of_one(number: int) -> Array:
        A, part, _ = batch.one(number)
        A = shared if shared is not None and is_sharing[number] else A
        return np.concatenate(interval(A, batch.data(b, number), part, level), axis=None)

    low, high = np.split(batch.gather(of_one), 2, axis=1)
    shape = batch.solution.x.shape
    return batch.unfolded(low).reshape(shape), batch.unfolded(high).reshape(shape)


def interval_of(posed: Problem, solution: Solution, level: float) -> tuple[Array, Array]:
    """The flat bounds. Without constraints, all the priors of L="auto" have a say in them."""
    definition = definition_of(solution)
    is_constrained = definition is not None and definition.is_constrained
    data = Data(decided(posed, solution) if is_constrained else posed, decides_penalty=False)
    if data.dtype.kind == "c":
        raise ValueError("an interval needs a real x; solve with real=True")
    is_given = solution.noise_std is not None and not np.any(solution.noise_estimated)
    noise_std = float(np.ravel(weighted_noise_of(solution))[0]) if is_given else None
    problem = data.problem._replace(noise_std=noise_std)
    if definition is None or not is_constrained:
        return core.interval(*direct_inputs(problem, data.dtype), level)
    problem = definition.constrain(problem)
    return core.constrained_interval(
        Dense(problem.operator()._entries())._kernel(DOUBLE),
        problem.weighted_data(DOUBLE).ravel(),
        L=None if problem.L is None else problem.L._kernel(DOUBLE),
        prior=problem.guess_as(DOUBLE),
        noise_std=problem.weighted_noise(),
        missing=problem.missing,
        bounds=problem.bounds,
        G=problem.G,
        total=problem.total,
        level=level,
    )
