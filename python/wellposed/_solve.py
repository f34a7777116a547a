"""One call that picks the method."""

import inspect
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _checks
from ._direct import dsvd, lsqi, lstsq, tsvd
from ._factorization import Factorization
from ._iterative import art, cgls
from ._mtsvd import mtsvd
from ._solution import Solution
from ._task import affords_svd, as_model
from ._tikhonov import tikhonov
from ._types import MatrixLike
from .operators._base import Operator
from .rules import Rule

METHODS: dict[str, Callable[..., Solution]] = {
    method.__name__: method for method in (tikhonov, tsvd, mtsvd, dsvd, lsqi, lstsq, cgls, art)
}
_OPTIONS = {
    name: list(inspect.signature(method).parameters)[2:] for name, method in METHODS.items()
}


def _pick(A: Operator | Factorization, options: dict[str, Any]) -> str:
    if options.keys() & {"lam", "bounds", "constraints", "solver"}:
        return "tikhonov"
    if affords_svd(A):
        return "tsvd" if "k" in options else "tikhonov"
    return "cgls"


def solve(
    A: MatrixLike,
    b: ArrayLike,
    *,
    method: str = "auto",
    rule: str | Rule = "auto",
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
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
    L : the matrix in the penalty ‖L(x − prior)‖, such as `operators.difference`. The default is I.
    prior : what x should be where the data say nothing. The default is zero.
    weights : W in the misfit ‖W(Ax − b)‖: a vector, where zero marks a missing datum, or a matrix.
    noise_std : the standard deviation of one weighted datum, if it is known.
    bounds : (lo, hi) with lo ≤ x ≤ hi, each a number, an array or None.
    **options : further arguments of the solver, such as `lam` or `k`.
    """
    model = as_model(A)
    shared = {"L": L, "bounds": bounds, "prior": prior, "weights": weights, "noise_std": noise_std}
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
