"""Sharp edges, sparse spikes and photon counts."""

from __future__ import annotations

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import Callback, as_iteration
from .._problem.proximal import as_proximal, require_nonnegative
from .._problem.types import Bounds, MatrixLike
from .._runtime.native import core
from .._runtime.registry import solver
from .._runtime.run import run
from .._runtime.solution import Solution
from ..operators._difference import as_steps
from ..rules import Rule


@solver("lam", "iterative")
def tv(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    isotropic: bool = True,
    shape: int | Sequence[int] | None = None,
    step: ArrayLike = 1.0,
    misfit: str = "squares",
    background: ArrayLike | None = None,
    bounds: Bounds | None = None,
    rule: str | Rule = "auto",
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    start: ArrayLike | None = None,
) -> Solution:
    """Total variation: minimize ½‖W(Ax − b)‖² + λ Σ‖(∇x)ⱼ‖, which keeps edges sharp.

    The differences are forward ones, with none across the edge (Rudin, Osher and Fatemi, 1992).
    `Solution.solution_norm` is the sum.

    Parameters
    ----------
    lam : λ, which is not squared. Leave it out, and `rule` chooses it: "auto", or one that judges
        only the residual and the trace, such as "discrepancy" or "gcv".
    isotropic : take the 2-norm of each gradient, or else its 1-norm.
    shape : the grid that x lies on, if A does not know it. It does not change the result's shape.
    step : the side of a pixel or voxel, or one for each axis. Each difference is divided by it.
    misfit : "squares"; "huber", which is linear beyond 1.345 `noise_std` and so withstands
        outliers; or "poisson", Σ w(y − b log y) for y = Ax + background, which implies x ≥ 0.
    background : for "poisson": a number, or one for each datum.
    tol, max_iter : it ends when the relative primal and dual residuals are at most `tol`, or else
        warns after `max_iter` steps. The defaults are 1e-7 and 500,000 for up to 400 unknowns, and
        otherwise 1e-3 and 10,000.
    callback : called with x after each step at the final λ. Return True to stop.
    start : a guess at x, such as the last solution in a stream. It saves steps at a given λ, and
        never changes the problem.

    The other arguments are those of `solve`. With a prior, the penalty is on x − prior.

    Examples
    --------
    >>> wp.tv(np.eye(4), [1, 1, 5, 5], 1).x.round(3)
    array([1.5, 1.5, 4.5, 4.5])
    """
    problem = as_problem(
        A, b, prior=prior, weights=weights, noise_std=noise_std, bounds=bounds, start=start
    )
    grid = problem.A._input if shape is None else checks.grid("shape", shape)
    if math.prod(grid) != problem.A.shape[1]:
        raise ValueError(f"shape {grid} does not fit the {problem.A.shape[1]} unknowns of A")
    options = {
        "shape": grid,
        "step": as_steps(step, grid),
        "isotropic": checks.flag("isotropic", isotropic),
    }
    controls = (tol, max_iter, callback, progress)
    return run(
        problem, as_proximal("tv", options, problem, lam, rule, misfit, background, *controls)
    )


@solver("lam", "iterative")
def l1(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    L: MatrixLike | None = None,
    misfit: str = "squares",
    background: ArrayLike | None = None,
    bounds: Bounds | None = None,
    rule: str | Rule = "auto",
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    start: ArrayLike | None = None,
) -> Solution:
    """The lasso: minimize ½‖W(Ax − b)‖² + λ‖L(x − prior)‖₁, which finds a few sharp spikes.

    Without L, the zeros of x − prior are exact (Tibshirani, 1996). A complex entry counts by its
    modulus. The arguments are those of `tv` and `solve`.

    Examples
    --------
    >>> wp.l1(np.eye(3), [3, 0.5, -2], 1).x.round(3)
    array([ 2.,  0., -1.])
    """
    problem = as_problem(
        A,
        b,
        L=L,
        prior=prior,
        weights=weights,
        noise_std=noise_std,
        bounds=bounds,
        start=start,
        is_quadratic=False,
    )
    controls = (tol, max_iter, callback, progress)
    return run(problem, as_proximal("l1", {}, problem, lam, rule, misfit, background, *controls))


@solver("k", "iterative")
def richardson_lucy(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    background: ArrayLike = 0,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Richardson and Lucy's method for counts: x ← x·Aᵀ(b/y)/Aᵀ1, with y = Ax + background.

    It starts from a constant, and x stays non-negative (Richardson, 1972; Lucy, 1974). Neither A
    nor b may have a negative entry.

    Parameters
    ----------
    k : the number of steps. Leave it out, and `rule` chooses it, as for `tv`.
    background : a number, or one for each datum.
    x0 : another start. Its zeros stay zero.

    The other arguments are those of `cgls` and `solve`.

    Examples
    --------
    >>> wp.richardson_lucy(np.diag([2.0, 0.5]), [2, 1], 1).x
    array([1., 2.])
    """
    problem = as_problem(A, b, x0=x0, weights=weights, noise_std=noise_std)
    require_nonnegative(problem.A)
    steps = as_iteration(core.richardson_lucy, {}, problem, k, rule, max_iter, callback, progress)
    controls = (None, steps.max_iter, callback, progress)
    method = as_proximal(
        "richardson_lucy", {}, problem, None, "auto", "poisson", background, *controls
    )
    method.choice = steps.choice
    return run(problem, method)
