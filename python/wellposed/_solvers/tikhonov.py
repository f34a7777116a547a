"""Tikhonov's method, with or without constraints."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import Callback, Tikhonov, as_choice
from .._problem.own import is_stack
from .._problem.proximal import as_proximal
from .._problem.types import Bounds, MatrixLike
from .._runtime import registry
from .._runtime.native import core
from .._runtime.run import run
from .._runtime.solution import Solution
from ..rules import Rule
from .volumes import solve_volume_by

_SOLVERS = tuple(core.Solver.__members__)


@registry.solver("lam", "filter")
def tikhonov(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    solver: str = "auto",
    bounds: Bounds | None = None,
    constraints: Any = None,
    total: ArrayLike | None = None,
    misfit: str = "squares",
    background: ArrayLike | None = None,
    rule: str | Rule = "auto",
    L: MatrixLike | str | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    start: ArrayLike | None = None,
    axis: int | None = None,
) -> Solution:
    """Minimize ‖W(Ax − b)‖² + λ²‖L(x − prior)‖².

    See Phillips (1962) and Tikhonov (1963).

    Parameters
    ----------
    lam : λ, never its square. Zero gives the least-squares solution nearest to the prior. Leave it
        out, and `rule` chooses it.
    solver : "svd"; "stacked", a QR factorization of [A; λL]; "cgls" or "subspace", which need only
        products with A and L; or "auto", which also uses a fast transform or `hybrid` where that
        suits. With bounds or constraints, "svd" only chooses λ for "stacked", and "subspace" means
        "cgls".
    constraints : "nonnegative", "increasing", "decreasing", "convex", "concave", a matrix G that
        means Gx ≥ 0, or a list of these. All but the first need a dense solver. The default rule
        and the discrepancy principle judge the constrained solution. Any other rule chooses λ for
        the problem without constraints.
    total : the value of Σx, or one for each column of b.
    misfit, background : as for `tv`, whose `tol`, `max_iter` and `callback` then hold too. The
        objective is the misfit plus ½λ²‖L(x − prior)‖², with bounds but no other constraints.
    tol, max_iter : an iterative solver ends when ‖Sᴴr‖ ≤ tol·‖S‖‖r‖ for the stack S, or else warns
        after `max_iter` steps. The defaults are 1e-10 and 10,000; tol is 1e-7 where "auto" meets a
        large problem with bounds. Where "auto" picks `hybrid`, they are that method's. A direct
        solver is exact and takes no steps, so it meets any of them.
    progress : show a progress bar while an iterative solver runs, or over the problems of a volume.
    start : a guess at x, such as the last solution in a stream. It saves a constrained or an
        iterative solver steps. Unlike the prior, it never changes the problem.

    The other arguments are those of `solve`.

    Examples
    --------
    >>> wp.tikhonov(np.diag([2.0, 0.5]), [2, 1], 1).x
    array([0.8, 0.4])
    """
    if axis is not None or is_stack(A):
        return solve_volume_by("tikhonov", **locals())
    problem = as_problem(
        A,
        b,
        L=L,
        prior=prior,
        weights=weights,
        noise_std=noise_std,
        bounds=bounds,
        constraints=constraints,
        total=total,
        start=start,
        may_defer_scan=True,
    )
    if background is not None or not (isinstance(misfit, str) and misfit == "squares"):
        controls = (tol, max_iter, callback, progress)
        other = as_proximal("tikhonov", {}, problem, lam, rule, misfit, background, *controls)
        if other.misfit != core.Misfit.squares:
            if problem.G is not None or total is not None or solver != "auto":
                raise ValueError(
                    f"misfit={misfit!r} takes bounds, but no constraints, total or solver"
                )
            return run(problem, other)
    if callback is not None:
        raise TypeError("with squares, method 'tikhonov' has no option 'callback'; use hybrid")
    method = Tikhonov(
        "tikhonov",
        as_choice("lam", lam, rule, problem),
        checks.one_of("solver", solver, _SOLVERS),
        None if tol is None else checks.number("tol", tol, 0, 1),
        None if max_iter is None else checks.integer("max_iter", max_iter, 1),
        checks.flag("progress", progress),
    )
    return run(problem, method)
