"""What the iterative methods share."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._problem import checks
from .._problem.problem import Outcome, Task
from .._problem.types import DOUBLE, SINGLE, Array, Choice, PerColumn, Shape
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.solution import Solution
from ..operators._base import Operator

Callback: TypeAlias = Callable[[Array], object]
ANY_COUNT = 2**53


class Run(NamedTuple):
    """The arguments that the extension's iterative methods share."""

    operator: core.Operator
    b: Array
    choice: Choice
    x0: Array | None
    noise_std: PerColumn | None
    missing: int
    layout: Shape
    max_iter: int
    callback: Callable[[Array], bool] | None
    progress: Callable[[], object] | None


def run_task(
    task: Task,
    kernel: Callable[[Task, Run], Outcome],
    max_iter: int,
    callback: Callable[[Array], bool] | None = None,
    progress: Callable[[], object] | None = None,
    adapt: Callable[[Operator], Operator] | None = None,
) -> Outcome:
    """Runs a kernel on a task that has no gaps. A penalty needs double precision."""
    operator = adapt(task.operator()) if adapt else task.operator()
    b, start = task.arrays(operator, None if task.L is None else DOUBLE)
    problem = operator._kernel(b.dtype), b, task.choice, start, task.noise_std, task.missing
    x, table, history = kernel(task, Run(*problem, operator._output, max_iter, callback, progress))
    if b.dtype == DOUBLE and operator._type_with(task.b.dtype) == SINGLE:
        x = x.astype(SINGLE)
    return x, table, history


def iterate(
    method: str,
    task: Task,
    kernel: Callable[[Task, Run], Outcome],
    k: Any,
    max_iter: Any,
    callback: Callback | None,
    progress: Any,
    *,
    default_limit: int = 1000,
    adapt: Callable[[Operator], Operator] | None = None,
) -> Solution:
    limit = default_limit if max_iter is None else checks.integer("max_iter", max_iter, 1)
    if k is not None and max_iter is not None and np.max(k) > limit:
        raise ValueError(f"k = {np.max(k)} exceeds max_iter = {limit}; give only one of them")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of x, got {callback!r}")
    layout = (-1,) if task.batch is None else task.A._input

    def notify(x: Array) -> bool:
        assert callback is not None
        answer = callback(x.reshape(layout))
        return answer is True or answer is np.True_

    watcher = None if callback is None else notify
    total = int(np.sum(np.broadcast_to(k, task.columns))) if progress and k is not None else None
    with progress_bar(progress, method, total) as tick:
        return task.run(method, lambda part: run_task(part, kernel, limit, watcher, tick, adapt))


def stopped_task(
    A: Any, b: Any, k: Any, rule: Any, x0: Any, weights: Any, noise_std: Any, L: Any = None
) -> Task:
    """The task of a method whose parameter is its number of steps."""
    task = Task(A, b, weights, noise_std, L)
    task.set_guess("x0", x0)
    task.set_parameter("k", k, rule, ANY_COUNT)
    return task
