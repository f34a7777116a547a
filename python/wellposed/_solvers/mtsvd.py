"""The modified truncated SVD."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from .._problem.problem import Outcome, Task
from .._problem.types import Array, MatrixLike
from .._runtime.native import core
from .._runtime.solution import RESIDUAL, SOLUTION, K, Solution
from .._spectral.factorization import Factorization
from ..operators._base import Operator
from ..operators._wrappers import Dense, as_penalty
from ..rules import Rule
from .direct import filter_task


def _smoothest(task: Task, L: Operator, k: int) -> tuple[Array, Array]:
    """The x with the least ‖L(x − prior)‖ whose first k coefficients are the truncated SVD's."""
    truncated, table, _ = filter_task(task, "tsvd", float(k))
    if k == 0:
        return truncated, table[:, SOLUTION]
    leading = Dense(task.factorization().V[:, :k].conj().T)
    underdetermined = Task(leading, leading._multiply(truncated), L=L)
    underdetermined.guess = task.guess
    x, table, _ = filter_task(underdetermined, "tikhonov", 0.0)
    return x, table[:, SOLUTION]


def _modified(task: Task, L: Operator) -> Outcome:
    task.factorization()  # a fast transform would not give V
    truncated, table, _ = filter_task(task, "tsvd")
    A = task.operator()
    x = np.empty((len(truncated), task.columns), L._type_with(truncated.dtype), order="F")
    k = -1
    while (table[:, K] > k).any():
        k = int(table[table[:, K] > k, K].min())
        columns = np.flatnonzero(table[:, K] == k)
        try:
            x[:, columns], table[columns, SOLUTION] = _smoothest(task.select(columns), L, k)
        except core.NotUnique:
            if k == task.factorization().rank:
                raise
            if task.rule is None:
                raise ValueError(
                    f"the solution is not unique: k = {k} terms do not determine its part in the "
                    "null space of L; raise k"
                ) from None
            table[columns, K] += 1
    residuals = A._multiply(x) - task.arrays(A)[0].reshape(-1, task.columns)
    table[:, RESIDUAL] = [norm(residual) for residual in residuals.T]
    return x, table, None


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
    """
    if isinstance(A, Factorization) and A._L is not None:
        raise ValueError("mtsvd needs the SVD of A itself; call factorize without L")
    task = Task(A, b, weights, noise_std)
    penalty = as_penalty(L, task.A.shape[1])
    task.set_guess("prior", prior)
    task.set_parameter("k", k, rule, min(task.A.shape))
    return task.run("mtsvd", lambda part: _modified(part, penalty))
