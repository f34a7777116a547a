"""The result of a solve, built from the extension's reports."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import isnan
from typing import Any

import numpy as np

from .._problem.definition import Definition, define
from .._problem.methods import Method
from .._problem.problem import Problem
from .._problem.types import Array, History, Outcome
from ..rules import Auto, Rule
from .doubts import warn
from .native import core
from .registry import SOLVERS

_STOP_REASONS = tuple(stop.name for stop in sorted(core.Stop))
_DOUBTS = tuple(None if doubt == core.Doubt.none else doubt.name for doubt in sorted(core.Doubt))
_NO_DOUBT = int(core.Doubt.none)


#: The fields of a batch's Solution that have a number or a word for each problem.
SCALAR_FIELDS = (
    "lam",
    "k",
    "residual_norm",
    "solution_norm",
    "noise_std",
    "noise_estimated",
    "reliable",
    "stop_reason",
    "doubt",
    "penalty",
)


class _Defined:
    """Holds a Solution's definition apart from its fields, which users may list and store."""

    __slots__ = ("_axis", "_definition")

    def _define(self, definition: Definition) -> None:
        self._definition = definition

    def _place(self, axis: int) -> None:
        """For a volume: says which axis of x has the unknowns."""
        self._axis = axis


@dataclass(slots=True, eq=False, repr=False)
class Solution(_Defined):
    """What every solver returns. For a batch, each scalar is an array of the batch's shape, and
    `solution[j]` is the Solution of problem j.

    Attributes
    ----------
    x : the solution.
    method : the name of the method that was used.
    solver : how the method was computed: "svd", "dft", "dct", "kronecker", "hybrid", "gram",
        "data_grid", "comparison", or one of the solvers of `tikhonov`.
        None for an iterative method that took its own steps.
    rule : the name of the rule that chose the parameter, or None if the parameter was given. It is
        "auto" if the rule asked for found none, so that the default chose. If that happened in only
        some columns of a batch, it is like "gcv, else auto".
    lam, k : the regularization parameter. One that the method does not have is None.
    residual_norm : ‖W(Ax − b)‖.
    solution_norm : ‖L(x − prior)‖, where an iterative method's x0 counts as its prior.
    noise_std : the standard deviation of one weighted datum, or None if it is not known. If b is a
        list of the parts of a `vstack`, it has one for each part.
    noise_estimated : whether `noise_std` is an estimate.
    reliable : False where a `RegularizationWarning` was raised.
    stop_reason : "direct", "steps" (k was given), "converged" (x can change no more), "rule",
        "max_iter" or "callback".
    history : for an iterative method, "residual_norm" and "solution_norm" after each step, and for
        `hybrid` also "lam". A rule may look past step k. A batch has one column each, padded with
        NaN. Empty if there were no steps to record.
    doubt : None, or a word for why `reliable` is False, such as "outlier" or "hidden_noise". The
        manual's page on choosing the parameter lists them.
    baseline : the coefficients of the baseline, with one column for each of a batch, or None.
    penalty : None, or a few words for what L="auto" took, such as "identity" or "gradient".

    It also remembers the L, weights, missing data, prior and options of its solve, so that
    `analysis` and `plot` need only A and b beside it. One rebuilt from its fields does not.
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
    doubt: Any = None
    baseline: Any = None
    penalty: Any = None

    def __getitem__(self, index: Any) -> Solution:
        """Some problems of a batch, indexed over the batch's axes as an array would be.

        An index that picks one problem gives its Solution, as if it had been solved alone.
        """
        shape, axis = np.shape(self.residual_norm), axis_of(self)
        if not shape:
            raise TypeError("only the Solution of a batch can be indexed")
        index = index if isinstance(index, tuple) else (index,)
        chosen = np.broadcast_to(0, shape)[index].shape
        if axis is None and len(chosen) > 1:
            raise IndexError(f"a batch has one axis, but this index gives shape {chosen}")
        # An axis that lay between the batch's has no place of its own once those change.
        place = axis if axis in (None, 0) or len(chosen) == len(shape) else len(chosen)

        def pick(values: Any, own_axes: int) -> Any:
            """From an array with the batch's axes first."""
            part = values[index + (slice(None),) * own_axes]
            return part.copy() if isinstance(part, np.ndarray) else part

        def scalars(values: Any) -> Any:
            part = None if values is None else pick(values, 0)
            return part.item() if isinstance(part, np.generic) else part

        def vectors(values: Any, old: int | None, new: int | None) -> Any:
            """Where no axis is given, the batch's come last."""
            own = list(range(values.ndim - len(shape))) if old is None else [old]
            ends = list(range(-len(own), 0))
            part = pick(np.moveaxis(values, own, ends), len(own))
            return np.moveaxis(part, ends, own if new is None else [new])

        history = {name: vectors(values, None, None) for name, values in self.history.items()}
        if history:
            steps = int(np.max((~np.isnan(history["residual_norm"])).sum(axis=0), initial=0))
            history = {name: values[:steps] for name, values in history.items()}
        part = replace(
            self,
            x=vectors(self.x, axis, place),
            baseline=None if self.baseline is None else vectors(self.baseline, axis, place),
            history=history,
            **{name: scalars(getattr(self, name)) for name in SCALAR_FIELDS},
        )
        if chosen and place is not None:
            part._place(place)
        if (definition := definition_of(self)) is None:
            return part
        if axis is None:
            part._define(definition.select(np.atleast_1d(np.arange(shape[0])[index]), shape[0]))
            return part
        own = {
            name: np.broadcast_to(values, shape + values.shape[-1:])[(*index, slice(None))]
            for name, values in definition.own.items()
        }
        part._define(
            definition._replace(own=own)
            if chosen
            else definition.of_one_problem(own, self.x.shape[axis])
        )
        return part

    def __repr__(self) -> str:
        parts = [f"method={self.method!r}"]
        if self.solver not in (None, "svd"):
            parts.append(f"solver={self.solver!r}")
        if self.rule is not None:
            parts.append(f"rule={self.rule!r}")
        if isinstance(self.penalty, str):
            parts.append(f"penalty={self.penalty!r}")
        if not isinstance(self.x, np.ndarray):  # showing any value would compute it
            return f"Solution({', '.join(parts)}, lazy, x.shape={self.x.shape})"
        for name in ("lam", "k", "residual_norm", "solution_norm", "noise_std"):
            if (value := getattr(self, name)) is not None and np.size(value) > 0:
                low, high = np.fmin.reduce(value, None), np.fmax.reduce(value, None)
                parts.append(f"{name}={low:.4g}" + (f"..{high:.4g}" if high > low else ""))
        if not np.all(self.reliable):
            parts.append("reliable=False")
        return f"Solution({', '.join(parts)}, x.shape={self.x.shape})"


def definition_of(value: object) -> Definition | None:
    """None for anything but a Solution that comes from a solver."""
    return getattr(value, "_definition", None)


def weighted_noise_of(solution: Solution) -> Any:
    """Where each part of b has its own level, the weights have made them all 1."""
    has_parts = np.ndim(solution.noise_std) > np.ndim(solution.residual_norm)
    return 1.0 if has_parts else solution.noise_std


def axis_of(solution: Solution) -> int | None:
    """Where a volume's x has its unknowns. None if any batch is on the last axis."""
    return getattr(solution, "_axis", None)


def make_solution(
    problem: Problem, method: Method, solver: str | None, outcome: Outcome
) -> Solution:
    """Puts a kernel's outcome in the layout that b came in, and warns of any doubt."""
    x, reports, history = outcome
    is_batch = problem.b.ndim == 2
    if problem.batch is not None and len(layout := problem.A._input) > 1:
        x = x.reshape(layout + problem.batch)
    elif x.ndim == 2 and not is_batch:
        x = x[:, 0]
    rule = method.choice.name if isinstance(method.choice, Rule) else None
    steps = {} if history is None else _history(history, reports, is_batch)
    solution = (_batch if is_batch else _single)(x, method.name, solver, rule, reports, steps)
    if problem.L is not None and getattr(method, "uses_L", True):
        solution.penalty = _penalty(problem, reports, is_batch)
    solution._define(define(problem, method))
    return solution


def _penalty(problem: Problem, reports: Array, is_batch: bool) -> Any:
    assert problem.L is not None
    if problem.is_penalty_undecided:
        names = core.penalty_names(reports)
        return np.array(names, object) if is_batch else names[0]
    name = problem.L._penalty_name
    return np.full(len(reports), name, object) if name and is_batch else name


def _history(history: History, reports: Array, is_batch: bool) -> History:
    has_lam = not np.isnan(reports["lam"]).all()
    return {
        name: values if is_batch else values[:, 0]
        for name, values in history.items()
        if has_lam or name != "lam"
    }


def _single(
    x: Array, method: str, solver: str | None, rule: str | None, reports: Array, steps: History
) -> Solution:
    lam, k, residual, norm, noise, is_estimated, stop, doubt, used_default = core.first_fields(
        reports
    )
    if doubt != _NO_DOUBT:
        warn(rule, reports, np.zeros(1, int))
    return Solution(
        x,
        method,
        solver,
        Auto.name if used_default else rule,
        None if isnan(lam) else lam,
        None if k < 0 else k,
        residual,
        norm,
        None if isnan(noise) else noise,
        is_estimated,
        doubt == _NO_DOUBT,
        _STOP_REASONS[stop],
        steps,
        _DOUBTS[doubt],
    )


def _batch(
    x: Array, method: str, solver: str | None, rule: str | None, reports: Array, steps: History
) -> Solution:
    fields, doubtful, counts = core.batch_fields(reports, _STOP_REASONS, _DOUBTS)
    lam, k, residual_norm, solution_norm, noise, noise_estimated, reliable, stop, doubt = fields
    with_lam, with_k, with_residual, with_noise, by_default = counts
    parameter = None  # which no report shows if no column was solved
    if len(doubtful) == len(reports) and not with_residual and method in SOLVERS:
        parameter = SOLVERS[method].parameter

    if len(doubtful):
        warn(rule, reports, doubtful)
    if by_default:
        rule = Auto.name if by_default == len(reports) else f"{rule}, else {Auto.name}"
    return Solution(
        x,
        method,
        solver,
        rule,
        lam if with_lam or parameter == "lam" else None,
        k if with_k or parameter == "k" else None,
        residual_norm,
        solution_norm,
        noise if with_noise else None,
        noise_estimated,
        reliable,
        stop,
        steps,
        doubt,
    )
