"""Tikhonov's method, its solvers, and constraints."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.constraints import as_constraints
from .._problem.problem import Outcome, Task, affords_svd
from .._problem.types import DOUBLE, Array, Bounds, MatrixLike
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.solution import Solution
from .._spectral.factorization import Factorization, precision_of, require_svd_memory
from ..operators._wrappers import Dense
from ..rules import Rule
from .direct import filter_task
from .iteration import run_task
from .krylov import HYBRID_STEPS, hybrid_kernel

_SOLVERS = ("auto", "svd", "stacked", "cgls", "subspace")


def _once(task: Task) -> Outcome | None:
    """One real b and a general, nearly square A need no singular vectors, which halves the work."""
    A, (m, n) = task.A, task.A.shape
    if not isinstance(A, Dense) or task.columns > 1 or not 200 <= n <= m <= 1.5 * n:
        return None
    has_extras = task.L or task.weights or task.guess is not None or task.rule in ("ncp", "loocv")
    if has_extras or A._type_with(task.b.dtype).kind == "c":
        return None
    require_svd_memory(A)
    entries, precision = A._entries().astype(DOUBLE, copy=False), precision_of(A)
    if factors := core.factorize_if_cheap(entries, precision):
        task.A = Factorization(factors, A, None, None)
        return None
    task.solver, b = "svd", np.ascontiguousarray(task.b.ravel(), DOUBLE)
    return core.tikhonov_by_bidiagonalization(entries, b, task.choice, task.noise_std, precision)


def _filter(task: Task) -> Outcome:
    return _once(task) or filter_task(task, "tikhonov")


def _by_svd(task: Task) -> Outcome:
    task.factorization()
    return _filter(task)


def _unconstrained(task: Task, progress: Callable[[], object] | None = None) -> Outcome:
    """By filtering where that is affordable, and otherwise by the hybrid method."""
    if affords_svd(task.A, task.columns) or task.basis():
        return _filter(task)
    task.solver = "hybrid"
    return run_task(task, hybrid_kernel, HYBRID_STEPS, progress=progress)


@dataclass
class _Stack:
    """Solves the least-squares problem with the stack [A; λL]."""

    solver: str
    bounds: Array | None
    G: Array | None
    tol: float
    max_iter: int
    progress: Callable[[], object] | None

    def __call__(self, task: Task) -> Outcome:
        task.solver = self.solver
        known = task.noise_std
        if task.rule is not None:
            known = _unconstrained(copy.copy(task), self.progress)[1]
        A, L = task.operator(), task.L
        b, prior = task.arrays(A, DOUBLE if self.solver == "stacked" else None)
        return core.solve_penalized(
            A._kernel(b.dtype),
            None if L is None else L._kernel(b.dtype),
            self.solver,
            self.bounds,
            self.G,
            self.tol,
            self.max_iter,
            b,
            prior,
            task.choice,
            known,
            task.missing,
            self.progress,
        )


def tikhonov(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    solver: str = "auto",
    bounds: Bounds | None = None,
    constraints: Any = None,
    rule: str | Rule = "auto",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    progress: bool = False,
) -> Solution:
    """Minimize ‖W(Ax − b)‖² + λ²‖L(x − prior)‖².

    Parameters
    ----------
    lam : λ, never its square. Zero gives the least-squares solution nearest to the prior. Leave it
        out, and `rule` chooses it.
    solver : "svd"; "stacked", a QR factorization of [A; λL]; "cgls" or "subspace", which need only
        products with A and L; or "auto", which also uses a fast transform or `hybrid` where that
        suits. With bounds or constraints, "svd" means "stacked", and "subspace" means "cgls".
    constraints : "nonnegative", "increasing", "decreasing", "convex", "concave", a matrix G that
        means Gx ≥ 0, or a list of these. All but the first need a dense solver. A rule chooses λ
        for the unconstrained problem, except that the discrepancy principle applies to the
        constrained solution.
    tol, max_iter : an iterative solver ends when ‖Sᴴr‖ ≤ tol·‖S‖‖r‖ for the stack S, or else warns
        after `max_iter` steps. The defaults are 1e-10 and 10,000; tol is 1e-7 where "auto" meets a
        large problem with bounds.
    progress : show a progress bar while an iterative solver runs.

    The other arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    task.set_parameter("lam", lam, rule)
    limits = G = None
    if bounds is not None or constraints is not None:
        limits, G = as_constraints(bounds, constraints, task.A._input)
    checks.one_of("solver", solver, _SOLVERS)
    is_free = limits is None and G is None
    is_large = solver == "auto" and G is None and not affords_svd(task.A, task.columns)
    if G is not None and solver in ("cgls", "subspace"):
        raise ValueError(f"solver={solver!r} takes bounds, but other constraints need 'stacked'")
    usual_tol = 1e-7 if is_large and not is_free else 1e-10
    tol = usual_tol if tol is None else checks.number("tol", tol, 0, 1)
    max_iter = 10_000 if max_iter is None else checks.integer("max_iter", max_iter, 1)

    if is_free and solver in ("auto", "svd") and (not is_large or task.basis()):
        checks.flag("progress", progress)
        return task.run("tikhonov", _filter if solver == "auto" else _by_svd)
    if solver in ("auto", "svd"):
        solver = "cgls" if is_large else "stacked"
    with progress_bar(progress, "tikhonov") as tick:
        if is_large and is_free and task.rule is not None:
            return task.run("tikhonov", lambda part: _unconstrained(part, tick))
        return task.run("tikhonov", _Stack(solver, limits, G, tol, max_iter, tick))
