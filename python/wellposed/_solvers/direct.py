"""Direct methods: filters on the singular values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import Filter, ModifiedTsvd, as_choice
from .._problem.own import is_stack
from .._problem.types import DOUBLE, Array, MatrixLike
from .._runtime.native import core
from .._runtime.registry import solver
from .._runtime.run import run
from .._runtime.solution import Solution
from .._spectral.factorization import Factorization
from ..operators._automatic import Undecided, penalty_from
from ..rules import Rule
from .volumes import solve_volume_by


@solver("k", "filter")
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
    axis: int | None = None,
) -> Solution:
    """Truncated SVD: x = Σ (uᵢᴴb / σᵢ) vᵢ over the k largest singular values.

    With L this is the truncated generalized SVD. The null space of L is always kept, and k does not
    count it.

    See Hansen, BIT 27 (1987).

    Parameters
    ----------
    k : from 0 to min(m, n). Terms beyond the numerical rank are rounding error and are left out;
        `Solution.k` is the count in use. A fast transform keeps equal singular values together,
        which may raise it. Leave it out, and `rule` chooses it.
    threshold : instead of k, keep the singular values above this.

    The other arguments are those of `solve`.

    Examples
    --------
    >>> wp.tsvd(np.diag([2.0, 0.5]), [2, 1], 1).x
    array([1., 0.])
    """
    if axis is not None or is_stack(A):
        return solve_volume_by("tsvd", **locals())
    problem = as_problem(
        A, b, L=L, prior=prior, weights=weights, noise_std=noise_std, may_defer_scan=True
    )
    if threshold is None:
        choice = as_choice("k", k, rule, problem, problem.most_terms)
        return run(problem, Filter("tsvd", "tsvd", choice))
    if k is not None:
        raise ValueError("give either k or threshold, not both")
    floor = checks.number("threshold", threshold)
    choice = as_choice("threshold", floor, rule, problem)
    return run(problem, Filter("tsvd", "tsvd", choice, lambda s: float(np.sum(s > floor))))


@solver("k", "direct")
def mtsvd(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    L: MatrixLike,
    rule: str | Rule = "auto",
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
) -> Solution:
    """Modified truncated SVD: keep the k leading terms of A's own SVD, and choose the rest of x to
    minimize ‖L(x − prior)‖.

    A rule chooses k as for `tsvd` without L. If A is a `Factorization`, it must be one without L.
    The other arguments are those of `solve`.

    See Hansen, Sekii and Shibahashi, SIAM J. Sci. Stat. Comput. 13 (1992).

    Examples
    --------
    >>> wp.mtsvd(np.diag([2.0, 0.5]), [2, 1], 1, L=wp.operators.difference(2)).x
    array([1., 1.])
    """
    if isinstance(A, Factorization) and A._L is not None:
        raise ValueError("mtsvd needs the SVD of A itself; call factorize without L")
    problem = as_problem(A, b, prior=prior, weights=weights, noise_std=noise_std)
    choice = as_choice("k", k, rule, problem, problem.most_terms)
    penalty = problem.penalty_for(penalty_from(L, problem.operator()))
    if isinstance(penalty, Undecided):
        core.reject_undecided()
    return run(problem, ModifiedTsvd("mtsvd", choice, penalty))


@solver("lam", "filter")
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

    See Ekstrom and Rhoads, J. Comput. Phys. 14 (1974).

    Examples
    --------
    >>> wp.dsvd(np.diag([2.0, 0.5]), [2, 1], 0.5).x
    array([0.8, 1. ])
    """
    problem = as_problem(
        A, b, L=L, prior=prior, weights=weights, noise_std=noise_std, may_defer_scan=True
    )
    return run(problem, Filter("dsvd", "dsvd", as_choice("lam", lam, rule, problem)))


@solver("lam", "filter")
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

    See Gander, Numer. Math. 36 (1981).

    Examples
    --------
    >>> wp.lsqi(np.eye(2), [6, 8], 5).x
    array([3., 4.])
    """
    problem = as_problem(
        A, b, L=L, prior=prior, weights=weights, noise_std=noise_std, may_defer_scan=True
    )
    return run(problem, Filter("lsqi", "lsqi", checks.per_column("bound", bound, problem.columns)))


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

    Examples
    --------
    >>> wp.filtered(np.diag([2.0, 0.5]), [2, 1], [1, 0.25]).x
    array([1. , 0.5])
    """
    problem = as_problem(
        A, b, L=L, prior=prior, weights=weights, noise_std=noise_std, may_defer_scan=True
    )

    def factors_for(s: Array) -> Array:
        rank, most = s.size, problem.most_terms
        if rank == 0:
            return np.empty(0)
        given = factors(s) if callable(factors) else factors
        values = checks.vector("factors", given, real=True)
        if not rank <= values.size <= most:
            raise ValueError(
                f"factors must have one entry for each singular value: from {rank} (the numerical "
                f"rank) to {most}; got {values.size}"
            )
        return values[:rank].astype(DOUBLE)

    return run(problem, Filter("filtered", "filtered", 0.0, factors_for))


@solver("k", "filter")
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

    Examples
    --------
    >>> wp.lstsq([[1, 1]], [4]).x
    array([2., 2.])
    """
    problem = as_problem(
        A, b, L=L, prior=prior, weights=weights, noise_std=noise_std, may_defer_scan=True
    )
    return run(problem, Filter("lstsq", "tsvd", float(problem.most_terms)))
