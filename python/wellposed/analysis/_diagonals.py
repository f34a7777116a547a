"""The diagonals of the covariance and the resolution, for many problems at once.

Each result has a row for each problem, which is NaN where that must be analysed by itself.
"""

from typing import Any

import numpy as np

from .._plan import plan_stack
from .._problem.methods import Filter
from .._problem.types import DOUBLE, Array
from .._runtime.native import core
from .._runtime.stacks import stack_inputs
from ._batches import Batch
from ._filters import (
    DIRECT_FILTERS,
    as_filter,
    checked_parameters,
    shared_factorization,
    shared_factors,
)

#: The kernel gets so many matrix entries at a time, since they are copied for it.
_MOST_ENTRIES = 2**21


def resolution_diagonals(
    batch: Batch, method: Any, L: Any, weights: Any, is_model: bool
) -> Array | None:
    if (shared := shared_factors(batch, method, L, weights)) is None:
        return None
    F, factors = shared
    free, used = F._nullity, F._nullity + F.rank
    if not is_model or F._L is None:
        terms = abs((F._V if is_model else F._U)[:, :used]) ** 2
    else:
        terms = F._V[:, :used] * F._Z[:, :used].conj() / np.r_[np.ones(free), F._singular_values()]
    diagonals: Array = factors @ terms[:, free:].T + terms[:, :free].sum(axis=1)
    return diagonals


def variances(batch: Batch, method: Any, L: Any, weights: Any, levels: Array) -> Array | None:
    """For white noise of these levels in the weighted data."""
    name = as_filter(*batch.first[1:], method).method
    if name not in DIRECT_FILTERS or batch.definition.is_penalty_undecided:
        return None
    results, parameters = None, checked_parameters(batch, name)
    if (F := shared_factorization(batch, L, weights)) is not None:
        weighted = levels / np.sqrt(getattr(F._weights, "noisy_parts", 1))
        results = core.variances(F._factors, name, parameters, weighted).T
        results[~batch.shares_weights] = np.nan

    rest = np.flatnonzero(batch.is_solved & ~batch.shares_weights)
    if rest.size == 0:
        return results
    m, n = batch.first[0].shape
    step = max(1, _MOST_ENTRIES // (m * n if batch.model is None else m + n))
    for numbers in np.split(rest, range(step, rest.size, step)):
        problem = batch.problem(numbers, L, weights)
        route = plan_stack(problem, Filter(name, name, parameters[numbers]))
        if route is None or route.dtype is not DOUBLE:
            break
        results = np.full((batch.size, n), np.nan) if results is None else results
        unit = core.stack_variances(stack_inputs(problem, route)).T
        results[numbers] = unit * levels[numbers, None] ** 2
    return results
