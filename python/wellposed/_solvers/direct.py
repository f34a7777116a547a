"""Direct methods: filters on the singular values."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.problem import Outcome, Task
from .._problem.types import DOUBLE, Array, Choice, MatrixLike
from .._runtime.native import core
from .._runtime.solution import Solution
from .._spectral.transformed import Transformed
from ..rules import Rule


def filter_task(task: Task, method: str, choice: Choice | None = None) -> Outcome:
    choice = task.choice if choice is None else choice
    factorization = task.decomposed()
    if isinstance(factorization, Transformed):
        return factorization.filter(task, method, choice)
    b, prior = task.arrays(factorization)
    return core.solve_direct(
        factorization._kernel(b.dtype),
        b,
        method,
        choice,
        prior,
        task.noise_std,
        task.missing,
        factorization._output,
        None,
    )


def tsvd(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    threshold: float | None = None,
    rule: str | Rule = "auto",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Truncated SVD: x = Σ (uᵢᴴb / σᵢ) vᵢ over the k largest singular values.

    With L this is the truncated generalized SVD. The null space of L is always kept, and k does not
    count it.

    Parameters
    ----------
    k : from 0 to min(m, n). Terms beyond the numerical rank are rounding error and are left out;
        `Solution.k` is the count in use. A fast transform keeps equal singular values together,
        which may raise it. Leave it out, and `rule` chooses it.
    threshold : instead of k, keep the singular values above this.

    The other arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    if threshold is None:
        task.set_parameter("k", k, rule, min(task.A.shape))
        return task.run("tsvd", lambda part: filter_task(part, "tsvd"))
    if k is not None:
        raise ValueError("give either k or threshold, not both")
    floor = checks.number("threshold", threshold)
    task.set_parameter("threshold", floor, rule)
    return task.run(
        "tsvd",
        lambda part: filter_task(
            part, "tsvd", float(np.sum(part.decomposed()._singular_values() > floor))
        ),
    )


def dsvd(
    A: MatrixLike,
    b: ArrayLike,
    lam: ArrayLike | None = None,
    *,
    rule: str | Rule = "auto",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Damped SVD: the filter fᵢ = σᵢ / (σᵢ + λ), over the numerical rank.

    The arguments are those of `tikhonov`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    task.set_parameter("lam", lam, rule)
    return task.run("dsvd", lambda part: filter_task(part, "dsvd"))


def lsqi(
    A: MatrixLike,
    b: ArrayLike,
    bound: ArrayLike,
    *,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Minimize ‖W(Ax − b)‖ subject to ‖L(x − prior)‖ ≤ bound.

    The result is Tikhonov's solution at `Solution.lam`, which is zero if the bound is not reached.
    The other arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    task.choice = checks.per_column("bound", bound, task.columns)
    return task.run("lsqi", lambda part: filter_task(part, "lsqi"))


def filtered(
    A: MatrixLike,
    b: ArrayLike,
    factors: ArrayLike | Callable[[Array], ArrayLike],
    *,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Apply any filter: x = Σ fᵢ (uᵢᴴb / σᵢ) vᵢ.

    Parameters
    ----------
    factors : the fᵢ, or a function that maps the array of singular values to them. An array needs
        at least as many as the numerical rank; those beyond it are ignored.

    The other arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)

    def kernel(part: Task) -> Outcome:
        s = part.decomposed()._singular_values()
        rank, most = s.size, min(part.A.shape)
        if rank == 0:
            return filter_task(part, "filtered", np.empty(0))
        given = factors(s) if callable(factors) else factors
        values = checks.vector("factors", given, real=True)
        if not rank <= values.size <= most:
            raise ValueError(
                f"factors must have one entry for each singular value: from {rank} (the numerical "
                f"rank) to {most}; got {values.size}"
            )
        return filter_task(part, "filtered", values[:rank].astype(DOUBLE))

    return task.run("filtered", kernel)


def lstsq(
    A: MatrixLike,
    b: ArrayLike,
    *,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Minimize ‖W(Ax − b)‖, and among the minimizers ‖L(x − prior)‖. `Solution.k` is the rank.

    The arguments are those of `solve`.
    """
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("prior", prior)
    return task.run("lstsq", lambda part: filter_task(part, "tsvd", float(min(part.A.shape))))
