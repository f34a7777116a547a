"""One call that picks the method."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._plan import MethodChoice, choose_method
from .._problem import checks
from .._problem.arguments import as_model, with_mask
from .._problem.layered import LayerRequest
from .._problem.own import is_stack
from .._problem.parts import is_split
from .._problem.problem import Model
from .._problem.types import Bounds, MatrixLike
from .._problem.volume import as_volume
from .._runtime.dask import solve_lazily
from .._runtime.registry import SOLVERS
from .._runtime.solution import Solution
from ..operators._distributed import Distributed
from ..operators._wrappers import is_dask_array
from ..rules import Rule
from .volumes import solve_volume

_INTEGERS = (int, np.integer)


def _columns(A: Model, b: Any) -> int:
    """The size of the batch, before b is checked. A list, or a size not yet known, counts as 1."""
    size = getattr(b, "size", 1)
    return max(1, int(size) // A.shape[0]) if isinstance(size, _INTEGERS) else 1


def _fit_options(method: str, given: dict[str, Any]) -> None:
    """Renames the options that the method knows by another name, and refuses those it lacks."""
    allowed = SOLVERS[method].options
    if "prior" in given and "prior" not in allowed and "x0" not in given:
        given["x0"] = given.pop("prior")  # an iteration stays near its starting point
    if "progress" in given and "progress" not in allowed:
        checks.flag("progress", given.pop("progress"))  # a direct method has none to show
    for name in given:
        if name not in allowed:
            raise TypeError(
                f"method {method!r} has no option {name!r}; it takes {', '.join(allowed)}"
            )


def _choose(
    method: Any, A: Model, columns: int, has_gaps: bool, given: dict[str, Any]
) -> MethodChoice:
    if isinstance(method, str) and method == "auto":
        return choose_method(A, columns, has_gaps, given)
    for name in SOLVERS[checks.one_of("method", method, ("auto", *SOLVERS))].required:
        if name not in given:
            raise TypeError(f"method {method!r} needs the option {name!r}")
    return MethodChoice(method, method)


def _solve_volume(A: Any, b: Any, axis: Any, method: Any, given: dict[str, Any]) -> Solution:
    progress = given.pop("progress", False)  # a volume counts its problems, whatever the method
    volume = as_volume(A, b, axis, given)
    has_gaps = not volume.own.keys().isdisjoint({"gaps", "deviations"})
    chosen = _choose(method, volume.model, max(volume.size, 1), has_gaps, given)
    for options in (given, volume.shared):
        _fit_options(chosen.function, options)
    if "prior" in volume.own and "prior" not in given:
        volume.own["x0"] = volume.own.pop("prior")
    if progress is not False and volume.shape:
        volume.shared["progress"] = progress
    return solve_volume(volume, chosen)


def solve(
    A: MatrixLike,
    b: ArrayLike,
    *,
    method: str = "auto",
    rule: str | Rule = "auto",
    L: MatrixLike | str | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    bounds: Bounds | None = None,
    baseline: ArrayLike | None = None,
    real: bool = False,
    axis: int | None = None,
    **options: Any,
) -> Solution:
    """Solve Ax ≈ b with regularization, choosing the method and its parameter.

    Parameters
    ----------
    A : a dense or sparse matrix, one of `wellposed.operators`, any object with `shape`, `matvec`
        and `rmatvec`, or a `Factorization`. An array of shape (..., m, n) is a stack, with a matrix
        for each problem. Then b is (..., m) and x is (..., n), and the leading axes broadcast.
    b : shape (m,), or (m, K) for K problems, each with its own parameter. Masked entries are
        missing data. A batch in a Dask array gives a Solution of lazy Dask arrays. If A is from
        `operators.vstack`, b may be a list with the data of each part.
    method : "auto", or the name of a solver. "auto" is Tikhonov's method, by an SVD or a fast
        transform if the size or the structure allows, and otherwise by `hybrid`.
        `Solution.method` and `Solution.solver` say what was used.
    rule : how to choose the parameter: a name, or an object from `wellposed.rules`.
    L : the matrix in the penalty ‖L(x − prior)‖, such as `operators.difference`. The default is I.
        With "auto", a picture or a volume gets the gradient, and each signal the smoothness prior
        that its data favour. `Solution.penalty` says which.
    prior : what x should be where the data say nothing. The default is zero.
    weights : W in the misfit ‖W(Ax − b)‖: a vector, where zero marks a missing datum, or a matrix.
    noise_std : the standard deviation of one weighted datum, if it is known: a number, or one for
        each column of b. With b's shape it is each datum's own, which then divides its weight.
    bounds : (lo, hi) with lo ≤ x ≤ hi, each a number, an array or None.
    baseline : columns N that are fitted freely beside x, as in Ax + Nc ≈ b. A whole number is the
        degree of a polynomial in a variable that runs evenly from −1 to 1 along the data.
        `Solution.baseline` holds c, from the constant term up.
    real : find a real x, and a real c, although A or b is complex. Bounds and constraints imply it.
    axis : the axis of b that holds each problem's data. b may then have any shape, and x has its
        unknowns on that axis. With `axis` or a stack, `weights` and `noise_std` broadcast against
        b, `prior`, `start` and the bounds against x, and `lam` or `k` against the batch. A problem
        that is not finite or has too few data gets NaN, and the others are solved.
    **options : further arguments of the solver, such as `lam`, `k` or `progress`.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> x = wp.solve(problem.A, b).x
    >>> print(np.linalg.norm(x - problem.x) < 0.1 * np.linalg.norm(problem.x))
    True
    """
    layers = (
        weights if baseline is None and real is False else LayerRequest(weights, baseline, real)
    )
    shared = {"L": L, "bounds": bounds, "prior": prior, "weights": layers, "noise_std": noise_std}
    given = {name: value for name, value in (shared | options).items() if value is not None}
    if rule != "auto":
        given["rule"] = rule
    if axis is not None or is_stack(A):
        return _solve_volume(A, b, axis, method, given)

    model = as_model(A)
    is_lazy = is_dask_array(b) and not isinstance(model, Distributed)
    is_lazy = is_lazy and np.shape(b) not in (model._output, model.shape[:1])
    has_parts = is_split(model, b)  # like gaps, they bring weights with them
    if not (is_lazy or has_parts) and type(b) is not np.ndarray:
        b = with_mask(b)
    chosen = _choose(method, model, _columns(model, b), has_parts or np.ma.is_masked(b), given)
    _fit_options(chosen.function, given)
    if is_lazy:
        return solve_lazily(model, b, chosen, given)
    solution: Solution = SOLVERS[chosen.function].function(model, b, **given)
    solution.method = chosen.method
    return solution
