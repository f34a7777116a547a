"""The solvers that `solve`, Dask and the command line can call by name."""

import inspect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


class Solver(NamedTuple):
    function: Callable[..., Any]
    #: Its arguments after A and b.
    options: tuple[str, ...]
    #: The field of the Solution that holds its regularization parameter, if it has one.
    parameter: str | None
    #: Whether it only filters a factorization, does so with something more, or iterates.
    kind: str
    defaults: dict[str, Any]

    @property
    def required(self) -> list[str]:
        return [name for name, value in self.defaults.items() if value is inspect.Parameter.empty]


SOLVERS: dict[str, Solver] = {}


def solver(
    parameter: Literal["lam", "k"] | None, kind: Literal["filter", "direct", "iterative"]
) -> Callable[[Function], Function]:
    """Registers a function under its name, and leaves it as it is."""

    def register(function: Function) -> Function:
        options = list(inspect.signature(function).parameters.values())[2:]
        defaults = {option.name: option.default for option in options}
        SOLVERS[function.__name__] = Solver(function, tuple(defaults), parameter, kind, defaults)
        return function

    return register
