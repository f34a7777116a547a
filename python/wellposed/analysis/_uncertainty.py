"""What the regularized inverse A#, which maps b to x, does to the truth and to the noise."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from .._plan import affords_svd
from .._problem import checks
from .._problem.problem import Problem, as_model, as_problem
from .._problem.types import Array, MatrixLike, Shape
from .._runtime.memory import require_memory
from .._runtime.solution import Solution
from .._solvers.tikhonov import tikhonov
from .._spectral.factorization import Factorization, factorize
from ..operators import difference
from ..operators._base import Stacked, flatten
from ._common import Data
from ._filters import as_filter, factors_of


class _Inverse:
    """A# = V diag(gains) Uᴴ and A = U Zᴴ on its range, with the null space of L included."""

    def __init__(
        self, F: Factorization, method: str, value: float, beta: Array | None = None
    ) -> None:
        ones, used = np.ones(F._nullity), F._nullity + F.rank
        s = np.r_[ones, F._singular_values()]
        self.f = np.r_[ones, factors_of(F, method, value, beta)]
        self.U, self.V, self.gains = F._U[:, :used], F._V[:, :used], self.f / s
        self.Z = self.V * s if F._L is None else F._Z[:, :used]

    def __matmul__(self, b: Array) -> Array:
        return np.asarray(self.V @ (self.gains * (self.U.conj().T @ b)))


def _as_entries(entries: Any, layout: Shape) -> Array | None:
    """Flat indices, from those or from one tuple of indices for each entry."""
    if entries is None:
        return None
    given = np.atleast_1d(entries)
    sides = layout if given.ndim == 2 else (math.prod(layout),)
    columns = given.reshape(len(given), -1) if given.size else given
    if (
        given.dtype.kind not in "iu"
        or columns.shape[1:] != (len(sides),)
        or not ((columns >= 0) & (columns < sides)).all()
    ):
        raise ValueError(
            f"entries must list flat indices, or tuples of indices, into shape {layout}"
        )
    return np.asarray(np.ravel_multi_index(tuple(columns.T), sides))


def _outer(left: Array, right: Array, diagonal: bool) -> Array:
    """left·rightᴴ, or its diagonal."""
    if diagonal:
        return np.asarray(np.einsum("ij,ij->i", left, right.conj()))
    require_memory(len(left) * len(right) * left.itemsize, "the matrix", "ask for its diagonal")
    return np.asarray(left @ right.conj().T)


def _unit_vectors(size: int, entries: Array) -> Array:
    require_memory(32 * size * entries.size, "the columns", "ask for fewer entries")
    units = np.zeros((size, entries.size), order="F")
    units[entries, np.arange(entries.size)] = 1
    return units


def _large_problem(A: Any, L: Any, weights: Any, method: str) -> Problem | None:
    """The problem, if chosen entries are better found by solving it than by factorizing."""
    if method != "tikhonov" or affords_svd(A):
        return None
    return as_problem(A, np.zeros(A.shape[0]), L=L, weights=weights)


def resolution(
    A: MatrixLike,
    lam: float | Solution | None = None,
    *,
    k: int | None = None,
    method: str | None = None,
    kind: str = "model",
    diagonal: bool = False,
    entries: ArrayLike | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The model resolution matrix A#A, whose column j is what a spike at entry j comes back as.

    Parameters
    ----------
    kind : "model", or "data" for AA#, which maps b to the fitted data.
    diagonal : return the diagonal alone, without forming the matrix.
    entries : only these columns, or these entries of the diagonal. Give flat indices, or a tuple
        for each pixel. For Tikhonov's method on an A too large to factorize, each costs one solve.

    The other arguments are those of `filter_factors`.
    """
    (method, value), model = as_filter(lam, k, method), as_model(A)
    is_model = checks.one_of("kind", kind, ("model", "data")) == "model"
    diagonal = checks.flag("diagonal", diagonal)
    chosen = _as_entries(entries, model._input if is_model else model._output)
    if chosen is not None and (problem := _large_problem(model, L, weights, method)):
        WA = problem.operator()
        units = _unit_vectors(WA.shape[is_model], chosen)
        x = tikhonov(WA, WA.matvec(units) if is_model else units, value, L=problem.L).x.reshape(
            WA.shape[1], -1
        )
        columns = x if is_model else WA.matvec(x)
        return columns[chosen, np.arange(chosen.size)] if diagonal else columns

    inverse = _Inverse(factorize(model, L, weights=weights), method, value)
    left, right = (
        (inverse.V * inverse.gains, inverse.Z) if is_model else (inverse.U * inverse.f, inverse.U)
    )
    if chosen is not None:
        left, right = left[chosen] if diagonal else left, right[chosen]
    return _outer(left, right, diagonal)


def covariance(
    A: MatrixLike,
    lam: float | Solution | None = None,
    *,
    k: int | None = None,
    method: str | None = None,
    noise_std: float | None = None,
    cov: ArrayLike | None = None,
    diagonal: bool = False,
    entries: ArrayLike | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The covariance A# Cov(b) A#ᴴ that the noise gives x, at a fixed parameter.

    It leaves out the bias of regularization, so intervals made from it may well miss the true x.

    Parameters
    ----------
    noise_std : of white noise in the weighted data. The default is that of a `Solution` given as
        lam.
    cov : instead, the covariance matrix of b itself, or its variances.
    diagonal : return the variances alone.
    entries : only these rows and columns, as for `resolution`.

    The other arguments are those of `filter_factors`.
    """
    (method, value), model = as_filter(lam, k, method), as_model(A)
    diagonal, chosen = checks.flag("diagonal", diagonal), _as_entries(entries, model._input)
    if noise_std is None and cov is None and isinstance(lam, Solution):
        noise_std = lam.noise_std
    if (noise_std is None) == (cov is None):
        raise ValueError("give either noise_std or cov; estimate_noise can supply the first")

    if chosen is not None and (problem := _large_problem(model, L, weights, method)):
        # With S = [A; λL], row j of A# is the head of the shortest z that solves Sᴴz = eⱼ.
        S = Stacked(problem.operator(), problem.L or difference(model.shape[1], 0), value)
        z = tikhonov(S.H, _unit_vectors(model.shape[1], chosen), 0.0, solver="cgls").x
        rows, W = z[: problem.operator().shape[0]].conj().T, problem.weights
    else:
        F = factorize(model, L, weights=weights)
        inverse = _Inverse(F, method, value)
        rows, W = inverse.V[slice(None) if chosen is None else chosen] * inverse.gains, F._weights
        if cov is not None:
            rows = rows @ inverse.U.conj().T

    if cov is None:
        rows = rows * checks.number("noise_std", noise_std)
        product = _outer(rows, rows, diagonal)
    else:
        C, m = checks.array("cov", cov), model.shape[0]
        if C.shape not in ((m,), (m, m)):
            raise ValueError(f"cov must have shape ({m},) or ({m}, {m}), got {C.shape}")
        rows = rows if W is None else rows @ W.times_operator(difference(m, 0))
        product = _outer(rows * C if C.ndim == 1 else rows @ C, rows, diagonal)
    return product.real if diagonal else product


class ErrorSplit(NamedTuple):
    """The regularized solution is x − bias + perturbation."""

    bias: Array
    perturbation: Array


def error_split(
    A: MatrixLike,
    b: ArrayLike,
    x: ArrayLike,
    lam: float | Solution | None = None,
    *,
    k: int | None = None,
    method: str | None = None,
    L: MatrixLike | None = None,
    prior: ArrayLike | None = None,
    weights: MatrixLike | None = None,
) -> ErrorSplit:
    """Given the true x, the bias (I − A#A)(x − prior) and the perturbation A#(b − Ax).

    The other arguments are those of `filter_factors`.
    """
    data, truth = Data(as_problem(A, b, L=L, weights=weights, prior=prior)), checks.array("x", x)
    flat = checks.vector("x", flatten("x", truth, data.F._input)[0])
    wanted = flat if data.prior is None else flat - data.prior
    inverse = _Inverse(data.F, *as_filter(lam, k, method), data.coefficients())
    exact = data.F._operator.matvec(wanted)
    parts = wanted - inverse @ exact, inverse @ (data.residual() - exact)
    return ErrorSplit(*(part.reshape(truth.shape) for part in parts))


def perturbation_bound(
    A: MatrixLike,
    b: ArrayLike,
    noise_norm: float,
    lam: float | Solution | None = None,
    *,
    k: int | None = None,
    method: str | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> float:
    """κ‖e‖/‖Ax‖: the most by which noise e of this norm can change the solution x, relative to ‖x‖.

    κ is ‖A‖‖L⁻¹‖/λ for Tikhonov's method with an invertible L, and otherwise ‖A‖‖A#‖, which for
    TSVD is σ₁/σₖ. The other arguments are those of `filter_factors`.
    """
    data, (method, value) = Data(as_problem(A, b, L=L, weights=weights)), as_filter(lam, k, method)
    F, size = data.F, checks.number("noise_norm", noise_norm)
    inverse = _Inverse(F, method, value)
    fitted = norm(inverse.f * (inverse.U.conj().T @ data.residual()))
    if fitted == 0:
        return math.inf
    if method == "tikhonov" and value > 0 and F._nullity == 0:
        gain = 1 / value / (1 if F._L is None else factorize(F._L).s[-1])
    else:
        gain = norm(inverse.V * inverse.gains, 2)
    return float(norm(inverse.Z, 2) * gain * (size / fitted))
