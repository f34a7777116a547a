"""One call that picks the method."""

import inspect
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _checks
from ._direct import lstsq, tikhonov, tsvd
from ._factorization import Factorization
from ._iterative import art, cgls
from ._solution import Solution
from ._task import as_model
from ._types import MatrixLike
from .operators._base import Operator
from .operators._wrappers import Dense
from .rules import Rule

METHODS: dict[str, Callable[..., Solution]] = {
    method.__name__: method for method in (tikhonov, tsvd, lstsq, cgls, art)
}
_OPTIONS = {
    name: list(inspect.signature(method).parameters)[2:] for name, method in METHODS.items()
}

# The most multiply-adds worth spending on an SVD of a matrix that is not already dense.
_SVD_BUDGET = 2500**3


def _pick(A: Operator | Factorization, options: dict[str, Any]) -> str:
    m, n = A.shape
    if isinstance(A, Factorization | Dense) or m * n * min(m, n) <= _SVD_BUDGET:
        return "tsvd" if "k" in options else "tikhonov"
    return "cgls"


def solve(
    A: MatrixLike,
    b: ArrayLike,
    *,
    method: str = "auto",
    rule: str | Rule = "auto",
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """Solve Ax ≈ b with regularization, choosing the method and its parameter.

    Parameters
    ----------
    A : a dense or sparse matrix, one of `wellposed.operators`, any object with `shape`, `matvec`
        and `rmatvec`, or a `Factorization`.
    b : shape (m,), or (m, K) for K problems, each with its own parameter. Masked entries are
        missing data.
    method : "auto", or the name of a solver. `Solution.method` says which was used.
    rule : how to choose the parameter: a name, or an object from `wellposed.rules`.
    prior : what x should be where the data say nothing. The default is zero.
    weights : W in the misfit ‖W(Ax − b)‖: a vector, where zero marks a missing datum, or a matrix.
    noise_std : the standard deviation of one weighted datum, if it is known.
    **options : further arguments of the solver, such as `lam` or `k`.
    """
    model = as_model(A)
    shared = {"prior": prior, "weights": weights, "noise_std": noise_std}
    given = {name: value for name, value in (shared | options).items() if value is not None}
    if rule != "auto":
        given["rule"] = rule
    if _checks.one_of("method", method, ("auto", *METHODS)) == "auto":
        method = _pick(model, given)
    allowed = _OPTIONS[method]
    if "prior" in given and "prior" not in allowed and "x0" not in given:
        given["x0"] = given.pop("prior")  # an iteration stays near its starting point
    for name in given:
        if name not in allowed:
            raise TypeError(
                f"method {method!r} has no option {name!r}; it takes {', '.join(allowed)}"
            )
    return METHODS[method](model, b, **given)
