"""Krylov subspace methods."""

import math

from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.problem import Outcome, Task
from .._problem.types import MatrixLike
from .._runtime.native import core
from .._runtime.solution import Solution
from ..operators._wrappers import with_rows
from ..rules import Rule
from .iteration import ANY_COUNT, Callback, Run, iterate, stopped_task

HYBRID_STEPS = 5000
_HYBRID_MEMORY = 2**29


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
    """
    reorthogonalize = checks.flag("reorthogonalize", reorthogonalize)

    def kernel(part: Task, run: Run) -> Outcome:
        if part.L is None:
            return core.cgls(run, reorthogonalize)
        return core.smoothed_cgls(run, with_rows(part.L)._kernel(run.b.dtype), reorthogonalize)

    task = stopped_task(A, b, k, rule, x0, weights, noise_std, L)
    return iterate("cgls", task, kernel, k, max_iter, callback, progress)


def hybrid_kernel(
    task: Task, run: Run, tol: float = math.nan, max_memory: float = _HYBRID_MEMORY
) -> Outcome:
    """Here the task's choice is λ or its rule, and its `steps` are k."""
    penalty = None if task.L is None else task.L._kernel(run.b.dtype)
    steps = ("auto",) if task.steps is None else task.steps
    return core.hybrid(run._replace(choice=steps), task.choice, penalty, tol, max_memory)


def hybrid(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    lam: ArrayLike | None = None,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    tol: float | None = None,
    max_memory: float = _HYBRID_MEMORY,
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
    """
    if prior is not None and x0 is not None:
        raise ValueError("give either prior or x0, not both: hybrid starts from its prior")
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    task.set_guess("x0", x0)
    task.set_parameter("lam", lam, rule)
    if k is not None:
        task.steps = checks.per_column("k", k, task.columns, ANY_COUNT)
    tolerance = math.nan if tol is None else checks.number("tol", tol, 0, 1)
    memory = checks.number("max_memory", max_memory)

    def kernel(part: Task, run: Run) -> Outcome:
        return hybrid_kernel(part, run, tolerance, memory)

    return iterate(
        "hybrid", task, kernel, k, max_iter, callback, progress, default_limit=HYBRID_STEPS
    )
