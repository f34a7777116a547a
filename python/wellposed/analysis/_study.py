"""The noise level, and which rule copes with it best."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import Array, MatrixLike
from .._solvers.direct import tsvd
from .._solvers.solve import solve
from .._spectral.factorization import Factorization, factorize
from ..operators._base import flatten
from ..problems import add_noise
from ..rules import _BY_NAME, Rule, _as_rule
from ._common import filter_named, quiet

# The search for the best λ starts so far beyond the singular values that x no longer changes. Its
# step, in decades, ends below 2% of λ.
_SCAN_MARGIN = 1e4
_SCAN_STEP = 0.2
_HALVINGS = 5


def estimate_noise(
    A: MatrixLike, b: ArrayLike, *, L: MatrixLike | None = None, weights: MatrixLike | None = None
) -> Any:
    """The standard deviation of the white noise in one weighted datum, or one for each column of b.

    It is the level at which the data's coefficients stop following the singular values. If they
    never do, as for a well-conditioned square A, the data say little and the estimate is a guess.
    The arguments are those of `solve`.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> print(round(wp.analysis.estimate_noise(problem.A, b) / np.std(b - problem.b)))
    1
    """
    with quiet():
        return solve(A, b, L=L, weights=weights).noise_std


@dataclass(frozen=True, eq=False, repr=False)
class RuleComparison:
    """The result of `compare_rules`. Print it for a table.

    Attributes
    ----------
    error_ratio : for each rule's name, its error in each trial over the least that any parameter
        gives in that trial.
    lam_ratio : likewise λ over the best λ. For TSVD, the smallest singular value kept stands for λ.
    reliable : likewise `Solution.reliable`.
    """

    error_ratio: dict[str, Array]
    lam_ratio: dict[str, Array]
    reliable: dict[str, Array]

    def __repr__(self) -> str:
        width = max(map(len, ["rule", *self.error_ratio]))
        lines = [f"{'rule':<{width}}   median   over 2  over 10     worst  median λ/λ_opt"]
        for name, ratio in self.error_ratio.items():
            lines.append(
                f"{name:<{width}}{np.median(ratio):9.3g}{np.mean(ratio > 2):9.1%}"
                f"{np.mean(ratio > 10):9.2%}{ratio.max():10.3g}"
                f"{np.median(self.lam_ratio[name]):16.3g}"
            )
        return "\n".join(lines)


def _best_k(F: Factorization, B: Array, truth: Array) -> tuple[Array, Array]:
    """Each trial's best k and its error."""
    gap = tsvd(F, B, 0).x.reshape(len(truth), -1) - truth
    errors = [np.linalg.norm(gap, axis=0)]
    for i, coefficients in enumerate((F.U[:, : F.rank].conj().T @ B) / F.s[: F.rank, None]):
        gap += np.outer(F.V[:, i], coefficients)
        errors.append(np.linalg.norm(gap, axis=0))
    return np.argmin(errors, axis=0), np.min(errors, axis=0)


def _best_lam(F: Factorization, errors_at: Callable[[Any], Array]) -> tuple[Array, Array]:
    """Each trial's best λ and its error, by a scan and then ever finer ones around it."""
    low, high = np.log10([F.s[F.rank - 1] / _SCAN_MARGIN, F.s[0] * _SCAN_MARGIN])
    candidates = 10 ** np.arange(low, high, _SCAN_STEP)
    errors = np.array([errors_at(value) for value in candidates])
    best, least = candidates[errors.argmin(axis=0)], errors.min(axis=0)
    for step in 10 ** (_SCAN_STEP / 2 ** np.arange(1, _HALVINGS + 1)):
        for trial in (best * step, best / step):
            error = errors_at(trial)
            best = np.where(error < least, trial, best)
            least = np.minimum(error, least)
    return best, least


def compare_rules(
    A: MatrixLike,
    x: ArrayLike,
    level: float,
    *,
    rules: Iterable[str | Rule] | None = None,
    trials: int = 100,
    method: str = "tikhonov",
    L: MatrixLike | None = None,
    known_noise: bool = False,
    correlation: float = 0.0,
    seed: int | np.random.Generator | None = 0,
) -> RuleComparison:
    """A Monte Carlo study of the rules on b = Ax + e, for an x like the one you expect.

    Parameters
    ----------
    level : ‖e‖ / ‖Ax‖.
    rules : names or objects. The default is all of them.
    trials : how many draws of e.
    method : "tikhonov", "tsvd" or "dsvd".
    known_noise : whether the rules are told the noise level.
    correlation : that of neighbouring entries of e, which the rules take to be white.

    Examples
    --------
    >>> problem = wp.problems.shaw(32)
    >>> study = wp.analysis.compare_rules(problem.A, problem.x, 1e-2, rules=["gcv"], trials=20)
    >>> "gcv" in str(study)
    True
    """
    from scipy.signal import lfilter  # slow to import

    solver = filter_named(method)
    if isinstance(rules, str | Rule):
        rules = [rules]
    listed = _BY_NAME if rules is None else rules
    chosen = {rule if isinstance(rule, str) else repr(rule): _as_rule(rule) for rule in listed}
    level = checks.number("level", level, strict=True)
    trials = checks.integer("trials", trials, 1)
    F = factorize(A, L)
    if F._weights is not None:
        raise ValueError(
            "compare_rules draws white noise; pass WA instead of a weighted factorization"
        )
    truth = flatten("x", checks.array("x", x), F._input)[0]
    exact = F._operator @ checks.vector("x", truth)
    if F.rank == 0 or not exact.any():
        raise ValueError(
            "there is nothing to compare: Ax is zero, or no parameter changes the solution"
        )
    rng = checks.generator(seed)
    decay = checks.number("correlation", correlation, -1, 1, strict=True)
    white = np.transpose([add_noise(exact, 1, seed=rng) - exact for _ in range(trials)])
    noise = lfilter([1], [1, -decay], white, axis=0)
    B = exact[:, None] + noise * (level * np.linalg.norm(exact) / np.linalg.norm(noise, axis=0))
    noise_std = level * np.linalg.norm(exact) / np.sqrt(exact.size) if known_noise else None

    def error(solution: Any) -> Array:
        return np.asarray(
            np.linalg.norm(solution.x.reshape(-1, trials) - truth.reshape(-1, 1), axis=0)
        )

    def as_lam(parameter: Array) -> Array:
        return F.s[np.maximum(parameter.astype(int) - 1, 0)] if method == "tsvd" else parameter

    if method == "tsvd":
        best, least = _best_k(F, B, truth.reshape(-1, 1))
    else:
        best, least = _best_lam(F, lambda lam: error(solver(F, B, lam)))
    result = RuleComparison({}, {}, {})
    for name, rule in chosen.items():
        with quiet():
            solution = solver(F, B, rule=rule, noise_std=noise_std)
        result.error_ratio[name] = np.maximum(error(solution) / least, 1)
        result.lam_ratio[name] = as_lam(solution.k if method == "tsvd" else solution.lam) / as_lam(
            best
        )
        result.reliable[name] = solution.reliable
    return result
