"""What the data cannot tell, with no regularization at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.types import Array, MatrixLike
from .._runtime.memory import require_memory
from .._spectral.factorization import Factorization, factorize
from ..operators._base import flatten
from ._common import Data
from ._curves import effective_rank


def _without_penalty(F: Factorization) -> Factorization:
    return F if F._L is None else factorize(F._operator)


def null_space(A: MatrixLike, rtol: float | None = None, *, kind: str = "model") -> Array:
    """Orthonormal columns that span the directions which A maps to zero.

    Parameters
    ----------
    rtol : singular values up to rtol·σ₁ count as zero. By default, those that are rounding error.
    kind : "model", or "data" for the null space of Aᴴ: the data that no x explains.

    Examples
    --------
    >>> abs(wp.analysis.null_space([[1.0, 0.0]]))
    array([[0.],
           [1.]])
    """
    is_model = checks.one_of("kind", kind, ("model", "data")) == "model"
    F = _without_penalty(factorize(A))
    seen = (F.V if is_model else F.U)[:, : effective_rank(F, rtol)]
    require_memory(2 * len(seen) ** 2 * seen.itemsize, "the null space", "use a coarser grid")
    return scipy.linalg.qr(seen)[0][:, seen.shape[1] :] if seen.size else np.eye(len(seen))


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    """An ellipsoid, from `feasible_set`. It has no bounds along the null space of A.

    Attributes
    ----------
    center : the least-squares solution of least norm.
    axes, half_lengths : the right singular vectors, as columns, and the extent along each.
    """

    center: Array
    axes: Array
    half_lengths: Array

    def contains(self, x: ArrayLike) -> bool:
        point = checks.vector("x", flatten("x", checks.array("x", x), self.center.shape)[0])
        offsets = abs(self.axes.conj().T @ (point - self.center))
        inside = offsets <= self.half_lengths
        return bool(
            inside.all()
            and np.sum((offsets[offsets > 0] / self.half_lengths[offsets > 0]) ** 2) <= 1
        )


def feasible_set(
    A: MatrixLike, b: ArrayLike, alpha: float, *, weights: MatrixLike | None = None
) -> FeasibleSet:
    """The x whose squared residual is at most α ≥ 1 times the least, ρ.

    They form the ellipsoid Σ σᵢ²|vᵢᴴ(x − x̂)|² ≤ (α − 1)ρ.

    Examples
    --------
    >>> wp.analysis.feasible_set([[1.0], [1.0]], [1, 3], 2).center
    array([2.])
    """
    data = Data(as_problem(A, b, weights=weights))
    alpha = checks.number("alpha", alpha, 1)
    F = _without_penalty(data.F)
    fit = data.solve("tsvd", k=data.F.rank)
    s, V = F._singular_values(), F.V[:, : F.rank]
    return FeasibleSet(
        V @ (V.conj().T @ fit.x.ravel()), V, np.sqrt(alpha - 1) * fit.residual_norm / s
    )
