"""Tikhonov's method, its four solvers, and constraints."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._constraints import as_constraints
from ._direct import filter_task
from ._native import core
from ._solution import DOUBT, ESTIMATED, LAM, NOISE, Solution
from ._task import Outcome, Task, affords_svd
from ._types import DOUBLE, Array, MatrixLike, PerColumn
from .rules import Rule

_SOLVERS = ("auto", "svd", "stacked", "cgls", "subspace")


def _by_svd(task: Task) -> Outcome:
    return filter_task(task, "tikhonov")


@dataclass
class _Stack:
    """Solves the least-squares problem with the stack [A; λL]."""

    solver: str
    bounds: Array | None
    G: Array | None
    tol: float
    max_iter: int

    def __call__(self, task: Task) -> Outcome:
        if not isinstance(task.choice, tuple):
            outcome = self.solve(task, task.choice, None)
            outcome[1][:, NOISE] = np.nan if task.noise_std is None else task.noise_std
            return outcome

        # The rule chooses λ for the unconstrained problem. Only the discrepancy principle can
        # then go on to meet its condition with the constraints in place.
        chosen = _by_svd(copy.copy(task))[1]
        target = None
        if task.rule == "discrepancy" and (self.bounds is not None or self.G is not None):
            _, norm, tau = task.choice
            count = task.operator().shape[0] - task.missing
            delta = (
                chosen[:, NOISE] * np.sqrt(count) if norm is None else np.full(task.columns, norm)
            )
            target = np.multiply(delta, np.float64(tau))
        x, table, history = self.solve(task, chosen[:, LAM].copy(), target)
        table[:, [NOISE, ESTIMATED]] = chosen[:, [NOISE, ESTIMATED]]
        if target is None:
            converged = table[:, DOUBT] == 0
            table[converged, DOUBT:] = chosen[converged, DOUBT:]
        return x, table, history

    def solve(self, task: Task, lam: PerColumn, target: Array | None) -> Outcome:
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
            lam,
            target,
        )


def tikhonov(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    solver: str = "auto",
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    constraints: Any = None,
    rule: str | Rule = "auto",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
) -> Solution:
    """Minimize ‖W(Ax − b)‖² + λ²‖L(x − prior)‖².

    Parameters
    ----------
    lam : λ, never its square. Zero gives the least-squares solution nearest to the prior. Leave it
        out, and `rule` chooses it.
    solver : "svd"; "stacked", a QR factorization of [A; λL]; "cgls" or "subspace", which need only
        products with A and L; or "auto". With bounds or constraints, "svd" means "stacked", and
        "subspace" means "cgls".
    constraints : "nonnegative", "increasing", "decreasing", "convex", "concave", a matrix G that
        means Gx ≥ 0, or a list of these. All but the first need a dense solver. A rule chooses λ
        for the unconstrained problem, except that the discrepancy principle applies to the
        constrained solution.
    tol, max_iter : an iterative solver ends when ‖Sᴴr‖ ≤ tol·‖S‖‖r‖ for the stack S, or else warns
        after `max_iter` steps. The defaults are 1e-10 and 10,000.

    The other arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    task.set_parameter("lam", lam, rule)
    limits = G = None
    if bounds is not None or constraints is not None:
        limits, G = as_constraints(bounds, constraints, task.A._input)
    if solver == "auto":
        solver = "svd" if G is not None or affords_svd(task.A) else "cgls"
    tol = 1e-10 if tol is None else _checks.number("tol", tol, 0, 1)
    max_iter = 10_000 if max_iter is None else _checks.integer("max_iter", max_iter, 1)
    if _checks.one_of("solver", solver, _SOLVERS) == "svd":
        if limits is None and G is None:
            return task.run("tikhonov", _by_svd)
        solver = "stacked"
    if G is not None and solver != "stacked":
        raise ValueError(f"solver={solver!r} takes bounds, but other constraints need 'stacked'")
    return task.run("tikhonov", _Stack(solver, limits, G, tol, max_iter))
