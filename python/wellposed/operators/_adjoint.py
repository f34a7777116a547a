"""The dot-product test."""

from __future__ import annotations

import numpy as np
from scipy.linalg import norm

from .._problem.types import MatrixLike
from ._wrappers import as_operator


def check_adjoint(A: MatrixLike, *, seed: int = 0) -> float:
    """The relative difference between ⟨Ax, y⟩ and ⟨x, Aᴴy⟩ for random x and y.

    It is near the rounding error (1e-16, or 1e-7 in single precision) if `rmatvec` is the adjoint
    of `matvec`, and far larger otherwise.

    Examples
    --------
    >>> wp.operators.check_adjoint(wp.operators.Toeplitz([1, 2, 3])) < 1e-14
    True
    """
    operator = as_operator("A", A)
    rng = np.random.default_rng(seed)
    y, x = (rng.standard_normal((size, 2)) for size in operator.shape)
    if operator.dtype.kind == "c":
        x = x + 1j * rng.standard_normal(x.shape)
        y = y + 1j * rng.standard_normal(y.shape)
    if operator._needs_real_x:
        x = x.real
    x, y = x.astype(operator.dtype), y.astype(operator.dtype)
    forward, backward = operator.matvec(x), operator.rmatvec(y)
    gaps = np.ravel(y.conj().T @ forward - backward.conj().T @ x)
    gap = norm(gaps.real if operator._needs_real_x else gaps)
    return float(gap / (norm(forward.ravel()) + norm(backward.ravel()))) if gap else 0.0
