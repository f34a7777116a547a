"""One call that picks the method."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.problem import affords_svd, as_model
from .._problem.types import Bounds, MatrixLike
from .._runtime.lazy import solve_lazily
from .._runtime.solution import Solution
from .._spectral.bases import find_basis
from .._spectral.factorization import Factorization, factorize
from ..operators._base import Operator
from ..operators._distributed import Distributed
from ..operators._mask import Selection
from ..operators._wrappers import is_dask_array
from ..rules import Rule, _as_rule
from .direct import dsvd, lsqi, lstsq, tsvd
from .krylov import cgls, hybrid
from .mtsvd import mtsvd
from .stationary import art, landweber, sirt
from .tikhonov import tikhonov

METHODS: dict[str, Callable[..., Solution]] = {
    method.__name__: method
    for method in (tikhonov, tsvd, mtsvd, dsvd, lsqi, lstsq, cgls, hybrid, landweber, sirt, art)
}
_OPTIONS = {
    name: list(inspect.signature(method).parameters)[2:] for name, method in METHODS.items()
}


def _pick(A: Operator | Factorization, b: Any, options: dict[str, Any]) -> str:
    if options.keys() & {"lam", "bounds", "constraints", "solver"}:
        return "tikhonov"
    is_plain = "weights" not in options and not np.ma.is_masked(b)
    columns = max(1, getattr(b, "size", 1) // A.shape[0])
    can_filter = affords_svd(A, columns) or (is_plain and find_basis(A, options.get("L")))
    if can_filter and not options.keys() & {"callback", "x0", "max_memory"}:
        return "tsvd" if "k" in options else "tikhonov"
    return (
        "cgls"
        if "k" in options or _as_rule(options.get("rule", "auto")).name == "ncp"
        else "hybrid"
    )


def _prepared(
    A: Operator | Factorization, b: Any, method: str, options: dict[str, Any]
) -> Operator | Factorization:
    """A factorized, with L and the weights taken from `options`, if each chunk would do that."""
    if method not in ("tikhonov", "tsvd", "dsvd", "lsqi", "lstsq") or options.keys() & {
        "bounds",
        "constraints",
        "solver",
    }:
        return A
    is_structured = "weights" not in options and find_basis(A, options.get("L"))
    if (
        is_structured
        or isinstance(A, Selection)
        or (method == "tikhonov" and not affords_svd(A, b.shape[-1]))
    ):
        return A
    return factorize(A, options.pop("L", None), weights=options.pop("weights", None))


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
    bounds: Bounds | None = None,
    **options: Any,
) -> Solution:
    """Solve Ax ≈ b with regularization, choosing the method and its parameter.

    Parameters
    ----------
    A : a dense or sparse matrix, one of `wellposed.operators`, any object with `shape`, `matvec`
        and `rmatvec`, or a `Factorization`.
    b : shape (m,), or (m, K) for K problems, each with its own parameter. Masked entries are
        missing data. A batch in a Dask array gives a Solution of lazy Dask arrays.
    method : "auto", or the name of a solver. "auto" is Tikhonov's method, by an SVD or a fast
        transform if the size or the structure allows, and otherwise by `hybrid`.
        `Solution.method` and `Solution.solver` say what was used.
    rule : how to choose the parameter: a name, or an object from `wellposed.rules`.
    L : the matrix in the penalty ‖L(x − prior)‖, such as `operators.difference`. The default is I.
    prior : what x should be where the data say nothing. The default is zero.
    weights : W in the misfit ‖W(Ax − b)‖: a vector, where zero marks a missing datum, or a matrix.
    noise_std : the standard deviation of one weighted datum, if it is known.
    bounds : (lo, hi) with lo ≤ x ≤ hi, each a number, an array or None.
    **options : further arguments of the solver, such as `lam`, `k` or `progress`.
    """
    model = as_model(A)
    shared = {"L": L, "bounds": bounds, "prior": prior, "weights": weights, "noise_std": noise_std}
    given = {name: value for name, value in (shared | options).items() if value is not None}
    if rule != "auto":
        given["rule"] = rule
    if checks.one_of("method", method, ("auto", *METHODS)) == "auto":
        method = _pick(model, b, given)
    allowed = _OPTIONS[method]
    if "prior" in given and "prior" not in allowed and "x0" not in given:
        given["x0"] = given.pop("prior")  # an iteration stays near its starting point
    if "progress" not in allowed:
        checks.flag("progress", given.pop("progress", False))  # a direct method has none to show
    for name in given:
        if name not in allowed:
            raise TypeError(
                f"method {method!r} has no option {name!r}; it takes {', '.join(allowed)}"
            )
    if (
        is_dask_array(b)
        and not isinstance(model, Distributed)
        and np.shape(b) not in (model._output, model.shape[:1])
    ):
        return solve_lazily(METHODS[method], _prepared(model, b, method, given), b, given)
    return METHODS[method](model, b, **given)
