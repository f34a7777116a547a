"""The filter factors of a method."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array, MatrixLike
from .._runtime.solution import Solution, definition_of
from .._solvers.krylov import cgls
from .._solvers.stationary import landweber
from .._spectral.factorization import Factorization
from ._batches import Batch, is_batch
from ._common import Data, problem_of, problem_without_data

_PARAMETERS = {"tikhonov": "lam", "dsvd": "lam", "tsvd": "k", "landweber": "k", "cgls": "k"}
DIRECT_FILTERS = ("tikhonov", "dsvd", "tsvd")
_SAME_FILTER = {"hybrid": "tikhonov", "lsqi": "tikhonov", "lstsq": "tsvd"}
#: A factor is found by dividing by its coefficient, so none may be zero. This one has no effect.
_LEAST_COEFFICIENT = 1e-100


class SpectralFilter(NamedTuple):
    """A method that is a filter on the singular values."""

    method: str
    #: λ or k.
    value: float
    #: Landweber's `relax` and `shaping`.
    options: dict[str, Any]


def as_filter(lam: Any, k: Any, method: Any) -> SpectralFilter:
    """A Solution in the place of lam supplies the method, its parameter and its options."""
    definition = definition_of(lam)
    if isinstance(lam, Solution):
        method = _SAME_FILTER.get(lam.method, lam.method)
        lam, k = (lam.lam, None) if _PARAMETERS.get(method) == "lam" else (None, lam.k)
    if method is None:
        method = "tikhonov" if k is None else "tsvd"
    name = _PARAMETERS[checks.one_of("method", method, _PARAMETERS)]
    value, other = (lam, k) if name == "lam" else (k, lam)
    if value is None or other is not None:
        raise ValueError(f"the {method} filter needs {name}, and no other parameter")
    value = checks.number(name, value) if name == "lam" else checks.integer(name, value)
    if definition is None:
        return SpectralFilter(method, value, {})
    if definition.misfit:
        raise ValueError(f"a {definition.misfit} fit is not linear in b, so no filter describes it")
    if definition.is_constrained:
        raise ValueError(
            "this Solution has bounds or constraints, so it is not linear in b and no filter "
            f"describes it; give its {name} instead to study the problem without them"
        )
    if definition.L and not definition.uses_L:
        raise ValueError(f"{method} took no notice of the Factorization's L; solve without one")
    return SpectralFilter(method, value, dict(definition.options) if method == "landweber" else {})


def direct_factors(method: str, s: Array, value: float | Array) -> Array:
    """For one parameter, or with one row for each of a column of them."""
    if method not in ("tikhonov", "dsvd"):
        return 1.0 * (np.arange(s.size) < value)
    with np.errstate(over="ignore"):
        ratio = value / s
        return np.asarray(1 / (1 + (ratio * ratio if method == "tikhonov" else ratio)))


def shared_factorization(batch: Batch, L: Any, weights: Any) -> Factorization | None:
    """That of any problems which have no matrix, weights or penalty of their own."""
    if not batch.shares_weights.any() or batch.definition.is_penalty_undecided:
        return None
    A, lam, _ = batch.one(int(batch.shares_weights.argmax()))
    return Data(problem_without_data(lam, A, L, weights)).F


def shared_factors(
    batch: Batch, method: Any, L: Any, weights: Any
) -> tuple[Factorization, Array] | None:
    """That factorization, and a row of filter factors for each problem. Any others get NaN."""
    name = as_filter(*batch.first[1:], method).method
    if name not in DIRECT_FILTERS or (F := shared_factorization(batch, L, weights)) is None:
        return None
    factors = direct_factors(name, F._singular_values(), checked_parameters(batch, name)[:, None])
    factors[~batch.shares_weights] = np.nan
    return F, factors


def checked_parameters(batch: Batch, method: str) -> Array:
    """Those of problems that were not solved are zero."""
    name = _PARAMETERS[method]
    values = np.where(batch.is_solved, batch.parameters(name), 0)
    return np.asarray(
        checks.per_column(
            name, values, batch.size, None if name == "lam" else checks.LARGEST_INTEGER
        )
    )


def factors_of(F: Factorization, chosen: SpectralFilter, beta: Array | None = None) -> Array:
    """`beta` holds the data's coefficients, if there are data."""
    s, (method, value, options) = F._singular_values(), chosen
    if method in DIRECT_FILTERS or s.size == 0:
        return direct_factors(method, s, value)

    # An iteration does to each singular direction what it does to that entry of a diagonal problem.
    if beta is None and (method == "cgls" or options.get("relax") == "line"):
        raise ValueError(
            "the filter factors of this method depend on the data; give b to filter_factors or "
            "error_split, which alone can describe it"
        )
    data = np.ones(s.size)
    if beta is not None and beta.any():
        data = np.maximum(abs(beta) / abs(beta).max(), _LEAST_COEFFICIENT)
    diagonal = scipy.sparse.diags(s)
    if method == "cgls":
        return np.asarray(cgls(diagonal, data, value, reorthogonalize=True).x * s / data)
    return np.asarray(landweber(diagonal, data, value, **options).x * s / data)


def filter_factors(
    A: MatrixLike,
    lam: ArrayLike | Solution | None = None,
    *,
    k: ArrayLike | None = None,
    method: str | None = None,
    b: ArrayLike | None = None,
    relax: float | str | None = None,
    shaping: tuple[ArrayLike, ArrayLike] | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The fᵢ in x = Σ fᵢ (uᵢᴴb / σᵢ) vᵢ, for the singular values up to the rank.

    Parameters
    ----------
    lam, k : the parameter. A `Solution` in the place of lam gives the method, its parameter, and
        whichever of the other arguments are left out. One with bounds or constraints is refused.
        A batch's Solution, or an array of parameters, gives a result for each problem. Vectors
        then lie as x does, and are padded with zeros where the ranks differ.
    method : "tikhonov" (the default with lam), "tsvd" (with k), "dsvd", "landweber" or "cgls".
    b : the data, on which the factors of CGLS depend. They are those of exact arithmetic.
    relax, shaping : as for `landweber`.

    Examples
    --------
    >>> wp.analysis.filter_factors(np.diag([2.0, 0.5]), 1.0)
    array([0.8, 0.2])
    """
    if is_batch(A, lam, k):
        batch = Batch(A, lam, k)
        shared = (
            shared_factors(batch, method, L, weights) if relax is None and shaping is None else None
        )

        def of_one(number: int) -> Array:
            own_A, own_lam, own_k = batch.one(number)
            data = None if b is None else batch.data(np.asanyarray(b), number)
            options: dict[str, Any] = {
                "relax": relax,
                "shaping": shaping,
                "L": L,
                "weights": weights,
            }
            return filter_factors(own_A, own_lam, k=own_k, method=method, b=data, **options)

        return batch.unfolded(batch.gather(of_one, None if shared is None else shared[1]))

    chosen = as_filter(lam, k, method)
    for name, value in (("relax", relax), ("shaping", shaping)):
        if value is not None and chosen.method != "landweber":
            raise ValueError("relax and shaping belong to method='landweber'")
        if value is not None:
            chosen.options[name] = value
    if b is None:
        return factors_of(Data(problem_without_data(lam, A, L, weights)).F, chosen, None)
    data = Data(problem_of(lam, A, b, L, weights))
    return factors_of(data.F, chosen, data.coefficients())
