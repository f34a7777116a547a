"""Krylov subspace methods."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import Callback, as_choice, as_iteration
from .._problem.types import MatrixLike
from .._runtime.native import core
from .._runtime.registry import solver
from .._runtime.run import run
from .._runtime.solution import Solution
from ..operators._wrappers import with_rows
from ..rules import Rule


@solver("k", "iterative")
def cgls(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    L: MatrixLike | None = None,
    reorthogonalize: bool = False,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Conjugate gradients for least squares: minimize ‖W(Ax − b)‖ over a Krylov subspace.

    See Hestenes and Stiefel (1952), and for the recurrences Paige and Saunders (1982).

    Parameters
    ----------
    k : the number of steps. Leave it out, and `rule` stops the iteration.
    L : iterate on the standard form, so that the early iterates have a small ‖Lx‖. This factorizes
        L, and works in double precision.
    reorthogonalize : keep the subspace's basis orthogonal, which gives the iterates of exact
        arithmetic at the price of storing one vector a step.
    x0 : the starting point. The default is zero.
    max_iter : the most steps that the rule may take. The default is 1000.
    callback : called with a copy of x after each step. If it returns True, the iteration stops.
    progress : show a progress bar on standard error.

    The other arguments are those of `solve`.

    Examples
    --------
    >>> wp.cgls(np.diag([2.0, 0.5]), [2, 1], 2).x
    array([1., 2.])
    """
    problem = as_problem(A, b, L=L, x0=x0, weights=weights, noise_std=noise_std)
    if problem.L is not None:  # only its rows can show that L is banded
        problem = problem._replace(L=with_rows(problem.L))
    options = {"reorthogonalize": checks.flag("reorthogonalize", reorthogonalize)}
    method = as_iteration(core.cgls, options, problem, k, rule, max_iter, callback, progress)
    method.uses_L = True
    return run(problem, method)


@solver("k", "iterative")
def rrgmres(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    max_memory: float = 2**30,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Range-restricted GMRES: minimize ‖Ax − b‖ over the span of Ab, A²b, …, Aᵏb.

    A must be square, and needs no `rmatvec` unless a rule has to estimate the noise. The method
    suits an A that is nearly symmetric, such as a blur. With weights, WA and Wb stand for A and b,
    and no datum may be missing. See Calvetti, Lewis and Reichel, Linear Algebra Appl. 316 (2000).

    Parameters
    ----------
    k : the number of steps. Leave it out, and `rule` stops the iteration.
    max_memory : the most bytes for the basis, which grows by one vector a step. The default is
        1 GiB, and a step beyond it is an error. A rule that needs a trace keeps a second basis.

    The other arguments are those of `cgls`.

    Examples
    --------
    >>> wp.rrgmres(np.diag([2.0, 0.5]), [2, 1], 2).x
    array([1., 2.])
    """
    problem = as_problem(A, b, x0=x0, weights=weights, noise_std=noise_std)
    options = {"max_memory": checks.number("max_memory", max_memory)}
    method = as_iteration(core.rrgmres, options, problem, k, rule, max_iter, callback, progress)
    return run(problem, method)


@solver("lam", "iterative")
def hybrid(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    lam: ArrayLike | None = None,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    tol: float | None = None,
    max_memory: float = 2**29,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Minimize ‖W(Ax − b)‖² + λ²‖L(x − prior)‖² over a growing subspace, choosing λ as it goes.

    It needs only products with A and L. Since λ regularizes, more steps do no harm.

    See O'Leary and Simmons, SIAM J. Sci. Stat. Comput. 2 (1981).

    Parameters
    ----------
    k : the number of steps. Leave it out, and the method runs until x has settled. With a large L
        such as the gradient of an image, each step is a whole inner solve, and about ten suffice.
    lam : λ. Leave it out, and `rule` chooses it; any rule but "ncp" and "loocv" can.
    tol : the relative error at which x has settled. The default is 1e-3, or 1e-8 if lam is given.
    max_memory : the most bytes to spend on basis vectors, by default 512 MiB. Beyond it the method
        restarts, which costs products but no accuracy; a callback then sees x change less often.
    x0 : another name for `prior`.
    max_iter : the default is 5000.

    The other arguments are those of `cgls`.

    Examples
    --------
    >>> wp.hybrid(np.diag([2.0, 0.5]), [2, 1], lam=1).x
    array([0.8, 0.4])
    """
    if prior is not None and x0 is not None:
        raise ValueError("give either prior or x0, not both: hybrid starts from its prior")
    problem = as_problem(A, b, L=L, prior=prior, x0=x0, weights=weights, noise_std=noise_std)
    options = {
        "tol": None if tol is None else checks.number("tol", tol, 0, 1),
        "max_memory": checks.number("max_memory", max_memory),
    }
    method = as_iteration(core.hybrid, options, problem, k, None, max_iter, callback, progress)
    method.choice = as_choice("lam", lam, rule, problem)
    method.uses_L = True
    if max_iter is None:
        method.max_iter = core.hybrid_steps
    return run(problem, method)
