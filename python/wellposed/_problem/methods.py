"""What the user asked to be done with a problem: a method, with its checked options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from .._runtime.native import core
from ..operators._base import Operator
from ..rules import Rule, _as_rule
from . import checks
from .problem import Problem
from .types import Array, Outcome, PerColumn, Shape, select_columns

#: A regularization parameter, or the rule that is to choose it.
Choice: TypeAlias = PerColumn | Rule
Callback: TypeAlias = Callable[[Array], object]

#: The most steps that a rule may take, unless the user says otherwise.
USUAL_MAX_ITER = 1000


@dataclass(slots=True)
class Filter:
    """A filter on the singular values."""

    name: str
    #: The filter that computes it: "tikhonov", "tsvd", "dsvd", "lsqi" or "filtered". Or else
    #: "before_constraints", which is the first, but chooses only a penalty that can take them.
    kind: str
    choice: Choice
    #: Gives the parameter or the factors from the singular values, in the place of `choice`.
    from_spectrum: Callable[[Array], PerColumn] | None = None


@dataclass(slots=True)
class ModifiedTsvd:
    """Its penalty is here and not in the problem, because A is factorized without it."""

    name: str
    choice: Choice
    L: Operator


@dataclass(slots=True)
class Tikhonov:
    """Tikhonov's problem, by whichever solver. None leaves an option to the planner."""

    name: str
    choice: Choice
    solver: str = "auto"
    tol: float | None = None
    max_iter: int | None = None
    progress: bool = False
    # What makes it a Filter too.
    kind: ClassVar[str] = "tikhonov"
    from_spectrum: ClassVar[None] = None


@dataclass(slots=True)
class Iteration:
    """An iterative method, computed as kernel(IterationInputs, **options)."""

    name: str
    #: k, or λ for a method that has one.
    choice: Choice
    kernel: Callable[..., Outcome]
    options: Mapping[str, Any]
    max_iter: int
    #: k, if it is given.
    steps: PerColumn | None = None
    callback: Callback | None = None
    progress: bool = False
    #: What it makes of the rows of A, which some operators can give only by forming their matrix.
    rows: Literal["unused", "helpful", "needed"] = "unused"
    #: Whether the method has a penalty. If not, that of a Factorization plays no part.
    uses_L: bool = False


@dataclass(slots=True)
class Proximal:
    """A misfit or a penalty that is not quadratic. Its kernel has its name."""

    name: str
    #: λ, or Richardson-Lucy's k.
    choice: Choice
    options: Mapping[str, Any]
    misfit: core.Misfit
    #: One column, or one for each of b.
    background: Array | None
    tol: float | None
    max_iter: int | None
    callback: Callback | None
    progress: bool


@dataclass(slots=True)
class BackProjection:
    """Filtered back-projection, which has no parameter to choose."""

    name: str
    #: One of the extension's.
    window: Enum
    choice: None = None


Method: TypeAlias = Filter | ModifiedTsvd | Tikhonov | Iteration | Proximal | BackProjection


class IterationInputs(NamedTuple):
    """What the extension's iterative methods share. It reads the fields by name."""

    A: core.Operator
    L: core.Operator | None
    b: Array
    choice: Choice
    steps: PerColumn | None
    x0: Array | None
    noise_std: PerColumn | None
    missing: int
    bounds: Array | None
    layout: Shape
    max_iter: int
    callback: Callable[[Array], bool] | None
    progress: Callable[[], object] | None


class ProximalInputs(NamedTuple):
    """What the extension's proximal methods take beside those."""

    misfit: core.Misfit
    background: Array | None
    tol: float | None
    #: A FastTransform, or None.
    transform: object
    start: Array | None


def as_callback(callback: Any) -> Callback | None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of x, got {callback!r}")
    checked: Callback | None = callback
    return checked


def as_choice(
    name: str, value: Any, rule: Any, problem: Problem, most: int | None = None
) -> Choice:
    """λ, or with `most` a whole number up to that. Without a value, the rule."""
    if value is None:
        return _as_rule("auto" if rule is None else rule)
    if rule is not None and rule != "auto":
        raise ValueError(f"give either {name} or a rule to choose it, not both")
    return checks.per_column(name, value, problem.columns, most)


def as_iteration(
    kernel: Callable[..., Outcome],
    options: Mapping[str, Any],
    problem: Problem,
    k: Any,
    rule: Any,
    max_iter: Any,
    callback: Any,
    progress: Any,
    usual_max_iter: int = USUAL_MAX_ITER,
) -> Iteration:
    """A method that has the name of its kernel, and the number of its steps as its parameter."""
    choice = as_choice("k", k, rule, problem, checks.LARGEST_INTEGER)
    steps = None if isinstance(choice, Rule) else choice
    limit = usual_max_iter if max_iter is None else checks.integer("max_iter", max_iter, 1)
    if steps is not None and max_iter is not None and np.max(steps) > limit:
        raise ValueError(f"k = {np.max(k)} exceeds max_iter = {limit}; give only one of them")
    callback = as_callback(callback)
    progress = checks.flag("progress", progress)
    name = kernel.__name__
    return Iteration(name, choice, kernel, options, limit, steps, callback, progress)


def for_columns(method: Method, columns: Array) -> Method:
    """The same method for some columns of its batch."""
    if isinstance(method, BackProjection):
        return method
    if isinstance(method, Iteration):
        method = replace(method, steps=select_columns(method.steps, columns))
    if isinstance(method, Proximal) and (background := method.background) is not None:
        own = background[:, columns] if background.shape[1] > 1 else background
        method = replace(method, background=own)
    return replace(method, choice=select_columns(method.choice, columns))
