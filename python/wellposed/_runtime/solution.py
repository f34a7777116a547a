"""The result of a solve, built from the extension's table of reports."""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from .._problem.types import Array

# The columns of a table of reports, and the meanings of two of them, as in solution.hpp.
LAM, K, RESIDUAL, SOLUTION, NOISE, ESTIMATED, STOP, DOUBT, LEAST, GREATEST = range(10)
STOP_REASONS = ("direct", "steps", "converged", "rule", "max_iter", "callback")
_DOUBTS = (
    "",
    "the {rule} rule found its optimum on the edge of the range, at the weakest regularization, "
    "where x is mostly noise, so the default rule chose instead; use rule='auto'",
    "the {rule} rule found its optimum on the edge of the range, at the strongest regularization, "
    "so b looks like pure noise; check that A and b belong together, or try another rule",
    "no parameter gives the residual norm that the {rule} rule asks for: the attainable range is "
    "{least:.4g} to {greatest:.4g}; check noise_std, the standard deviation of one weighted datum",
    "the iteration did not converge within its limit; raise max_iter, or check the noise level",
    "the L-curve has no corner, so x is only a guess; try rule='auto'",
    "no parameter leaves a residual that passes as white noise; if the noise is correlated, pass "
    "weights=whitening(cov), or else try rule='auto'",
    "the data violate the Picard condition: x keeps growing as more of b is fitted, so no stable "
    "solution exists; check that A models the data, or bound x with lsqi",
)


class RegularizationWarning(UserWarning):
    """A result should not be trusted. `Solution.reliable` marks the columns concerned."""


@dataclass(slots=True, eq=False, repr=False)
class Solution:
    """What every solver returns. For a batch of K columns, each scalar is an array of length K.

    Attributes
    ----------
    x : the solution.
    method : the name of the method that was used.
    solver : how a direct method was computed: "svd", "dft", "dct", "kronecker", "hybrid", or one of
        the solvers of `tikhonov`. None for an iterative method.
    rule : the name of the rule that chose the parameter, or None if the parameter was given.
    lam, k : the regularization parameter. One that the method does not have is None.
    residual_norm : ‖W(Ax − b)‖.
    solution_norm : ‖L(x − prior)‖, where an iterative method's x0 counts as its prior.
    noise_std : the standard deviation of one weighted datum, or None if it is not known.
    noise_estimated : whether `noise_std` is an estimate.
    reliable : False where a `RegularizationWarning` was raised.
    stop_reason : "direct", "steps" (k was given), "converged" (x can change no more), "rule",
        "max_iter" or "callback".
    history : for an iterative method, "residual_norm" and "solution_norm" after each step, and for
        `hybrid` also "lam". A rule may look past step k. A batch has one column each, padded with
        NaN. Empty if there were no steps to record.
    """

    x: Array
    method: str
    solver: str | None
    rule: str | None
    lam: Any
    k: Any
    residual_norm: Any
    solution_norm: Any
    noise_std: Any
    noise_estimated: Any
    reliable: Any
    stop_reason: Any
    history: dict[str, Array]

    def __repr__(self) -> str:
        parts = [f"method={self.method!r}"]
        if self.solver not in (None, "svd"):
            parts.append(f"solver={self.solver!r}")
        if self.rule is not None:
            parts.append(f"rule={self.rule!r}")
        if not isinstance(self.x, np.ndarray):  # showing any value would compute it
            return f"Solution({', '.join(parts)}, lazy, x.shape={self.x.shape})"
        for name in ("lam", "k", "residual_norm", "solution_norm", "noise_std"):
            if (value := getattr(self, name)) is not None:
                low, high = np.min(value), np.max(value)
                parts.append(f"{name}={low:.4g}" + (f"..{high:.4g}" if high > low else ""))
        if not np.all(self.reliable):
            parts.append("reliable=False")
        return f"Solution({', '.join(parts)}, x.shape={self.x.shape})"


def single_solution(
    x: Array,
    method: str,
    solver: str | None,
    rule: str | None,
    table: Array,
    history: dict[str, Array],
) -> Solution:
    lam, k, residual, size, noise, estimated, stop, doubt, _, _ = table.tolist()[0]
    if doubt:
        _warn(rule, table)
    return Solution(
        x,
        method,
        solver,
        rule,
        lam if lam == lam else None,
        int(k) if k >= 0 else None,
        residual,
        size,
        noise if noise == noise else None,
        estimated == 1,
        not doubt,
        STOP_REASONS[int(stop)],
        history,
    )


def batch_solution(
    x: Array,
    method: str,
    solver: str | None,
    rule: str | None,
    table: Array,
    history: dict[str, Array],
) -> Solution:
    if table[:, DOUBT].any():
        _warn(rule, table)
    lam, noise = (None if np.isnan(table[:, i]).all() else table[:, i] for i in (LAM, NOISE))
    return Solution(
        x,
        method,
        solver,
        rule,
        lam,
        table[:, K].astype(np.intp) if table[:, K].max() >= 0 else None,
        table[:, RESIDUAL],
        table[:, SOLUTION],
        noise,
        table[:, ESTIMATED] == 1,
        table[:, DOUBT] == 0,
        np.array(STOP_REASONS, dtype=object)[table[:, STOP].astype(np.intp)],
        history,
    )


def _warn(rule: str | None, table: Array) -> None:
    doubtful = np.flatnonzero(table[:, DOUBT])
    first = table[doubtful[0]]
    message = _DOUBTS[int(first[DOUBT])].format(
        rule=rule, least=first[LEAST], greatest=first[GREATEST]
    )
    if len(table) > 1:
        count = f"{doubtful.size} of {len(table)} columns are unreliable (see Solution.reliable)"
        message = f"{count}. In column {doubtful[0]}, {message}"
    warnings.warn(message, RegularizationWarning, stacklevel=_caller_level())


def _caller_level() -> int:
    """The `stacklevel` of the first frame outside this package, seen from this one's caller."""
    package = Path(__file__).parents[1]
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    return level
