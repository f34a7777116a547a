"""The warning for a result that should not be trusted."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

import numpy as np

from .._problem.types import Array, Shape
from .native import core


class RegularizationWarning(UserWarning):
    """A result should not be trusted. `Solution.reliable` marks the columns concerned."""


#: What went wrong, and what to do about it.
_MESSAGES = {
    core.Doubt.lower_edge: (
        "the {rule} rule found its optimum on the edge of the range, at the weakest "
        "regularization, where x is mostly noise",
        "check the result, and give noise_std if you know it",
    ),
    core.Doubt.upper_edge: (
        "the {rule} rule found its optimum on the edge of the range, at the strongest "
        "regularization, as if b were pure noise",
        "check that A and b belong together",
    ),
    core.Doubt.unattainable: (
        "no parameter gives the residual norm that the {rule} rule asks for: the attainable range "
        "is {least_residual:.4g} to {greatest_residual:.4g}",
        "check noise_std, the standard deviation of one weighted datum",
    ),
    core.Doubt.unfinished: (
        "the iteration did not converge within its limit",
        "check the noise level, or in Python raise max_iter",
    ),
    core.Doubt.no_corner: ("the L-curve has no corner", "choose a rule that needs none"),
    core.Doubt.never_white: (
        "no parameter leaves a residual that passes as white noise",
        "if the noise is correlated, pass weights=whitening(cov)",
    ),
    core.Doubt.no_solution: (
        "the data violate the Picard condition: x keeps growing as more of b is fitted, so no "
        "stable solution exists",
        "check that A models the data, with the edges of a picture, or bound the norm of x",
    ),
    core.Doubt.diverged: (
        "the iteration diverged, and left a residual of {residual_norm:.4g}",
        "test A with check_adjoint, or lower relax if the method has one",
    ),
    core.Doubt.unsuited: (
        "x grew more than the fit improved, or fits little of b, as when A is far from symmetric",
        "use cgls or solve",
    ),
    core.Doubt.hidden_noise: (
        "the data cannot show their own noise, so x may have fitted some of it",
        "give noise_std",
    ),
    core.Doubt.outlier: (
        "datum {outlier} is an outlier, far from what the others predict",
        "leave it out with a mask or a zero weight, or give misfit='huber' if there are many",
    ),
    core.Doubt.misfit: (
        "the residual has a structure that the model cannot fit and noise does not explain",
        "look at it with plot.report, and add to A what is missing",
    ),
    core.Doubt.adjoint: (
        "the operator's rmatvec is not the adjoint of its matvec",
        "mend it until operators.check_adjoint passes",
    ),
    core.Doubt.conflict: (
        "the constraints conflict with the data: they leave a residual over three times the noise",
        "check them, and whether the data need a baseline",
    ),
    core.Doubt.axis: (
        "the axis of rotation is misplaced: about A's center, no image has these projections",
        "give the center that analysis.find_center finds",
    ),
    core.Doubt.limited_angle: (
        "the views miss a range of directions, which filtered back-projection cannot make up for",
        "use tv with bounds",
    ),
    core.Doubt.truncated: (
        "the views do not fall to zero at the ends of the detector, so the rim of x is too bright",
        "subtract the level of the air or, if the object is wider than the detector, use tv on an "
        "image that holds all of it",
    ),
    core.Doubt.unsolvable: (
        "something is not finite, or too few data are present for a unique solution",
        "check its data",
    ),
    core.Doubt.angles: (
        "no image has these projections at A's angles, so their range is wrong",
        "{alternative}, which fits the data",
    ),
    core.Doubt.direction: (
        "no image has these projections, since the fan turns in the other direction",
        "{alternative}, which fits the data",
    ),
    core.Doubt.boundary: (
        "the edges of b do not fit A's boundary, so x rings from there",
        "{alternative}, which fits them better",
    ),
}

_ALTERNATIVES = {
    core.Alternative.doubled_angles: "double the angles, as for views over 360°",
    core.Alternative.halved_angles: "halve the angles, as for views over 180°",
    core.Alternative.negated_angles: "negate the angles",
    core.Alternative.zero_boundary: "give boundary='zero'",
    core.Alternative.periodic_boundary: "give boundary='periodic'",
    core.Alternative.reflect_boundary: "give boundary='reflect'",
    core.Alternative.nearest_boundary: "give boundary='nearest', or 'valid' for a part of a scene",
}


#: What `hidden_noise` means after a classical rule.
_AMPLIFIED_NOISE = (
    "{rule} has taken noise for signal, and x may be mostly that noise",
    "use the default rule",
)

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class Tally:
    """The doubts of many problems, which may come in several batches, for one warning."""

    def __init__(self) -> None:
        #: For the unsolvable problems, and for the other doubtful ones.
        self._counts = [0, 0]
        self._first: list[tuple[Shape, str] | None] = [None, None]
        #: Gives the index of each of some columns of the current batch, with one row for each axis.
        self.locate: Callable[[Array], Sequence[Array]] = lambda columns: [columns]

    def add(self, rule: str | None, reports: Array, doubtful: Array) -> None:
        is_lost = reports["doubt"][doubtful] == int(core.Doubt.unsolvable)
        for kind, columns in enumerate((doubtful[is_lost], doubtful[~is_lost])):
            if columns.size == 0:
                continue
            self._counts[kind] += columns.size
            places = self.locate(columns)
            at = int(np.lexsort(places[::-1])[0]) if len(places) > 1 else 0
            first = (
                tuple(int(axis[at]) for axis in places),
                _explain(rule, reports[columns[at] :]),
            )
            self._first[kind] = min(self._first[kind] or first, first)

    def warn(self, total: int, noun: str) -> None:
        states = ("could not be solved, and are NaN", "are unreliable (see Solution.reliable)")
        sentences = []
        for count, state, first in zip(self._counts, states, self._first, strict=True):
            if first is not None:
                index, reason = first
                place = f"{noun} {index[0] if len(index) == 1 else index}"
                sentences.append(f"{count} of {total} {noun}s {state}. In {place}, {reason}")
        if sentences:
            warn_caller(". ".join(sentences))


#: While it is set, batches add their doubts to it, and do not warn.
open_tally: ContextVar[Tally | None] = ContextVar("open_tally", default=None)


def _explain(rule: str | None, reports: Array) -> str:
    """The doubt of the first."""
    first = core.first_report(reports)
    cause, remedy = _MESSAGES[core.Doubt(first["doubt"])]
    if first["doubt"] == core.Doubt.hidden_noise and rule != "auto":
        cause, remedy = _AMPLIFIED_NOISE
    remedy = remedy.format(alternative=_ALTERNATIVES.get(core.Alternative(first["alternative"])))
    done = (
        f". The default rule chose the parameter instead of {rule}" if first["used_default"] else ""
    )
    return f"{cause.format(rule=rule, **first)}{done}; {remedy}"


def warn(rule: str | None, reports: Array, doubtful: Array) -> None:
    """Once for a whole batch, about the first of its doubtful columns."""
    if (tally := open_tally.get()) is not None:
        tally.add(rule, reports, doubtful)
    elif len(reports) == 1:
        warn_caller(_explain(rule, reports))
    else:
        tally = Tally()
        tally.add(rule, reports, doubtful)
        tally.warn(len(reports), "column")


def warn_caller(message: str, kind: type[Warning] = RegularizationWarning) -> None:
    warnings.warn(message, kind, stacklevel=_caller_level())


def _caller_level() -> int:
    """The `stacklevel` of the first frame outside this package, seen from this one's caller."""

    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
