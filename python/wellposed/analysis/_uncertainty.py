"""What the regularized inverse A#, which maps b to x, does to the truth and to the noise."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from .._plan import affords_svd
from .._problem import checks
from .._problem.problem import Problem
from .._problem.types import Array, MatrixLike, Shape
from .._problem.weights import DiagonalWeights
from .._runtime.memory import require_memory
from .._runtime.solution import Solution, weighted_noise_of
from .._solvers.tikhonov import tikhonov
from .._spectral.factorization import Factorization, factorize
from ..operators import difference, vstack
from ..operators._base import flatten
from ._batches import Batch, is_batch
from ._common import Data, plain_problem, problem_of, problem_without_data
from ._diagonals import resolution_diagonals, variances
from ._filters import SpectralFilter, as_filter, factors_of


class _Inverse:
    """A# = V diag(gains) Uᴴ and A = U Zᴴ on its range, with the null space of L included."""

    def __init__(self, F: Factorization, chosen: SpectralFilter, beta: Array | None = None) -> None:
        ones, used = np.ones(F._nullity), F._nullity + F.rank
        s = np.r_[ones, F._singular_values()]
        self.f = np.r_[ones, factors_of(F, chosen, beta)]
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


def _is_solved_for(problem: Problem, chosen: SpectralFilter) -> bool:
    """Whether single entries are better found by solving the problem than by factorizing it."""
    return chosen.method == "tikhonov" and not affords_svd(problem.A)


def resolution(
    A: MatrixLike,
    lam: ArrayLike | Solution | None = None,
    *,
    k: ArrayLike | None = None,
    method: str | None = None,
    kind: str = "model",
    diagonal: bool = False,
    entries: ArrayLike | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The model resolution matrix A#A, whose column j is what a spike at entry j comes back as.

    See Backus and Gilbert, Geophys. J. R. Astron. Soc. 16 (1968).

    Parameters
    ----------
    kind : "model", or "data" for AA#, which maps b to the fitted data.
    diagonal : return the diagonal alone, without forming the matrix.
    entries : only these columns, or these entries of the diagonal. Give flat indices, or a tuple
        for each pixel. For Tikhonov's method on an A too large to factorize, each costs one solve.

    The other arguments are those of `filter_factors`.

    Examples
    --------
    >>> wp.analysis.resolution(np.diag([2.0, 0.5]), 1.0, diagonal=True)
    array([0.8, 0.2])
    """
    if is_batch(A, lam, k):
        options = {"kind": kind, "diagonal": diagonal, "entries": entries}
        return _batch_resolution(Batch(A, lam, k), method, L, weights, options)
    chosen = as_filter(lam, k, method)
    problem = problem_without_data(lam, A, L, weights)
    is_model = checks.one_of("kind", kind, ("model", "data")) == "model"
    diagonal = checks.flag("diagonal", diagonal)
    wanted = _as_entries(entries, problem.A._input if is_model else problem.A._output)
    if wanted is not None and _is_solved_for(problem, chosen):
        WA = plain_problem(problem).operator()
        m, n = WA.shape
        data = WA.matvec(_unit_vectors(n, wanted)) if is_model else _unit_vectors(m, wanted)
        x = tikhonov(WA, data, chosen.value, L=problem.L).x.reshape(n, -1)
        columns = x if is_model else WA.matvec(x)
        return columns[wanted, np.arange(wanted.size)] if diagonal else columns

    inverse = _Inverse(Data(problem).F, chosen)
    if is_model:
        left, right = inverse.V * inverse.gains, inverse.Z
    else:
        left, right = inverse.U * inverse.f, inverse.U
    if wanted is not None:
        left, right = left[wanted] if diagonal else left, right[wanted]
    return _outer(left, right, diagonal)


def covariance(
    A: MatrixLike,
    lam: ArrayLike | Solution | None = None,
    *,
    k: ArrayLike | None = None,
    method: str | None = None,
    noise_std: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    diagonal: bool = False,
    entries: ArrayLike | None = None,
    L: MatrixLike | None = None,
    weights: MatrixLike | None = None,
) -> Array:
    """The covariance A# Cov(b) A#ᴴ that the noise gives x, at a fixed parameter.

    It leaves out the bias of regularization, so intervals made from it may well miss the true x.
    `interval` includes it.

    Parameters
    ----------
    noise_std : of white noise in the weighted data. The default is that of a `Solution` given as
        lam.
    cov : instead, the covariance matrix of b itself, or its variances.
    diagonal : return the variances alone.
    entries : only these rows and columns, as for `resolution`.

    The other arguments are those of `filter_factors`.

    Examples
    --------
    >>> np.diag(wp.analysis.covariance(np.diag([2.0, 0.5]), 1.0, noise_std=1))
    array([0.16, 0.16])
    """
    if is_batch(A, lam, k):
        options = {"cov": cov, "diagonal": diagonal, "entries": entries}
        return _batch_covariance(Batch(A, lam, k), method, noise_std, L, weights, options)
    chosen = as_filter(lam, k, method)
    problem = problem_without_data(lam, A, L, weights)
    diagonal = checks.flag("diagonal", diagonal)
    wanted = _as_entries(entries, problem.A._input)
    if noise_std is None and cov is None and isinstance(lam, Solution):
        noise_std = weighted_noise_of(lam)
    if (noise_std is None) == (cov is None):
        raise ValueError("give either noise_std or cov; estimate_noise can supply the first")

    m, n = problem.A.shape
    if wanted is not None and _is_solved_for(problem, chosen):
        # With S = [A; λL], row j of A# is the head of the shortest z that solves Sᴴz = eⱼ.
        WA = plain_problem(problem).operator()
        S = vstack([WA, chosen.value * (problem.L or difference(n, 0))])
        rows = tikhonov(S.H, _unit_vectors(n, wanted), 0.0, solver="cgls").x[: WA.shape[0]].conj().T
    else:
        inverse = _Inverse(Data(problem).F, chosen)
        rows = (inverse.V if wanted is None else inverse.V[wanted]) * inverse.gains
        if cov is not None:
            rows = rows @ inverse.U.conj().T

    if cov is None:
        level = checks.number("noise_std", noise_std)
        rows = rows * problem._replace(noise_std=level).weighted_noise()
        product = _outer(rows, rows, diagonal)
    else:
        if problem.splits_complex:
            raise ValueError("for a real x from complex data, give noise_std and not cov")
        C, W = checks.array("cov", cov), problem.weights
        if problem.scales is not None:
            W = (
                DiagonalWeights(problem.scales[:, 0])
                if W is None
                else W.scaled(problem.scales[:, 0])
            )
        if C.shape not in ((m,), (m, m)):
            raise ValueError(f"cov must have shape ({m},) or ({m}, {m}), got {C.shape}")
        rows = rows if W is None else rows @ W.times_operator(difference(m, 0))
        product = _outer(rows * C if C.ndim == 1 else rows @ C, rows, diagonal)
    return product.real if diagonal else product


def _batch_resolution(
    batch: Batch, method: Any, L: Any, weights: Any, options: dict[str, Any]
) -> Array:
    diagonals = None
    kind = checks.one_of("kind", options["kind"], ("model", "data"))
    if checks.flag("diagonal", options["diagonal"]) and options["entries"] is None:
        diagonals = resolution_diagonals(batch, method, L, weights, kind == "model")

    def of_one(number: int) -> Array:
        A, lam, k = batch.one(number)
        return resolution(A, lam, k=k, method=method, L=L, weights=weights, **options)

    return batch.unfolded(batch.gather(of_one, diagonals))


def _batch_covariance(
    batch: Batch, method: Any, noise_std: Any, L: Any, weights: Any, options: dict[str, Any]
) -> Array:
    if noise_std is None and options["cov"] is None and batch.solution:
        noise_std = batch.solution.noise_std
    if (noise_std is None) == (options["cov"] is None):
        raise ValueError("give either noise_std or cov; estimate_noise can supply the first")
    levels = known = None
    if noise_std is not None:
        given = np.where(batch.is_solved, batch.flat("noise_std", noise_std), 0)
        levels = np.asarray(checks.per_column("noise_std", given, batch.size))
        if checks.flag("diagonal", options["diagonal"]) and options["entries"] is None:
            known = variances(batch, method, L, weights, levels)

    def of_one(number: int) -> Array:
        A, lam, k = batch.one(number)
        level = None if levels is None else levels[number]
        return covariance(
            A, lam, k=k, method=method, noise_std=level, L=L, weights=weights, **options
        )

    return batch.unfolded(batch.gather(of_one, known))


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

    Examples
    --------
    >>> wp.analysis.error_split(np.diag([2.0, 0.5]), [2, 1], [1, 2], 1.0).bias
    array([0.2, 1.6])
    """
    data = Data(problem_of(lam, A, b, L, weights, prior))
    truth = checks.array("x", x)
    flat = checks.vector("x", flatten("x", truth, data.F._input)[0])
    wanted = flat if data.prior is None else flat - data.prior
    inverse = _Inverse(data.F, as_filter(lam, k, method), data.coefficients())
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

    See Hansen, Rank-Deficient and Discrete Ill-Posed Problems (1998).

    Examples
    --------
    >>> round(wp.analysis.perturbation_bound(np.eye(2), [6, 8], 0.1, 1.0), 6)
    0.02
    """
    data = Data(problem_of(lam, A, b, L, weights))
    chosen = as_filter(lam, k, method)
    F, size = data.F, checks.number("noise_norm", noise_norm)
    inverse = _Inverse(F, chosen)
    fitted = norm(inverse.f * (inverse.U.conj().T @ data.residual()))
    if fitted == 0:
        return math.inf
    if chosen.method == "tikhonov" and chosen.value > 0 and F._nullity == 0:
        gain = 1 / chosen.value / (1 if F._L is None else factorize(F._L).s[-1])
    else:
        gain = norm(inverse.V * inverse.gains, 2)
    return float(norm(inverse.Z, 2) * gain * (size / fitted))
