"""The solvers that `solve`, Dask and the command line can call by name."""

import inspect
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

from .solution import Solution

Function = TypeVar("Function", bound=Callable[..., Solution])


class Solver(NamedTuple):
    function: Callable[..., Solution]
    #: Its arguments after A and b.
    options: tuple[str, ...]
    #: The field of the Solution that holds its regularization parameter, if it has one.
    parameter: str | None
    #: Whether it only filters a factorization, does so with something more, or iterates.
    kind: str


SOLVERS: dict[str, Solver] = {}


def solver(
    parameter: Literal["lam", "k"] | None, kind: Literal["filter", "direct", "iterative"]
) -> Callable[[Function], Function]:
    """Registers a function under its name, and leaves it as it is."""

    def register(function: Function) -> Function:
        options = tuple(inspect.signature(function).parameters)[2:]
        SOLVERS[function.__name__] = Solver(function, options, parameter, kind)
        return function

    return register
