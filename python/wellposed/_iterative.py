"""Iterative methods, which regularize by stopping early."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._native import core
from ._solution import Solution
from ._task import Outcome, Task
from ._types import DOUBLE, SINGLE, Array, Choice, MatrixLike, PerColumn, Shape
from .operators._base import Operator
from .operators._wrappers import with_rows
from .rules import Rule

Callback: TypeAlias = Callable[[Array], object]

_ANY_COUNT = 2**53


class Run(NamedTuple):
    """The arguments that the extension's iterative methods share."""

    operator: core.Operator
    b: Array
    choice: Choice
    x0: Array | None
    noise_std: PerColumn | None
    missing: int
    layout: Shape
    max_iter: int
    callback: Callable[[Array], bool] | None


def _iterate(
    method: str,
    task: Task,
    kernel: Callable[[Run], Outcome],
    *,
    k: Any,
    rule: Any,
    x0: Any,
    max_iter: Any,
    callback: Callback | None,
    adapt: Callable[[Operator], Operator] = lambda operator: operator,
) -> Solution:
    task.set_guess("x0", x0)
    task.set_parameter("k", k, rule, _ANY_COUNT)
    limit = 1000 if max_iter is None else _checks.integer("max_iter", max_iter, 1)
    if k is not None and max_iter is not None and np.max(k) > limit:
        raise ValueError(f"k = {np.max(k)} exceeds max_iter = {limit}; give only one of them")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of x, got {callback!r}")
    layout = (-1,) if task.batch is None else task.A._input

    def notify(x: Array) -> bool:
        assert callback is not None
        answer = callback(x.reshape(layout))
        return answer is True or answer is np.True_

    def run(part: Task) -> Outcome:
        operator = adapt(part.operator())
        b, start = part.arrays(operator, None if part.L is None else DOUBLE)
        watcher = None if callback is None else notify
        native = operator._kernel(b.dtype)
        x, table, history = kernel(
            Run(
                native,
                b,
                part.choice,
                start,
                part.noise_std,
                part.missing,
                operator._output,
                limit,
                watcher,
            )
        )
        if b.dtype == DOUBLE and operator._type_with(part.b.dtype) == SINGLE:
            x = x.astype(SINGLE)
        return x, table, history

    return task.run(method, run)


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

    The other arguments are those of `solve`.
    """
    reorthogonalize = _checks.flag("reorthogonalize", reorthogonalize)
    task = Task(A, b, weights, noise_std, L)

    def kernel(run: Run) -> Outcome:
        if task.L is None:
            return core.cgls(run, reorthogonalize)
        return core.smoothed_cgls(run, with_rows(task.L)._kernel(run.b.dtype), reorthogonalize)

    return _iterate(
        "cgls",
        task,
        kernel,
        k=k,
        rule=rule,
        x0=x0,
        max_iter=max_iter,
        callback=callback,
    )


def art(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    relax: float = 1.0,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Kaczmarz's method: for each non-zero row aᵢ in turn, x += ω (bᵢ − aᵢx) aᵢᴴ / ‖aᵢ‖².

    An operator that does not store its rows is formed as a dense matrix first. The size of a row's
    weight does not change its step; it enters only the residual norm.

    Parameters
    ----------
    k : the number of sweeps over all rows. Leave it out, and `rule` stops the iteration.
    relax : ω, between 0 and 2.

    The other arguments are those of `cgls`.
    """
    relax = _checks.number("relax", relax, 0, 2, strict=True)
    return _iterate(
        "art",
        Task(A, b, weights, noise_std),
        lambda run: core.art(run, relax),
        k=k,
        rule=rule,
        x0=x0,
        max_iter=max_iter,
        callback=callback,
        adapt=with_rows,
    )
