"""SciPy's readers are changing the type in which they return a sparse matrix."""

from collections.abc import Callable
from inspect import signature
from typing import Any


def read_with(reader: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Asks for the new type where there is a choice, since SciPy 1.18 otherwise warns."""
    if "spmatrix" in signature(reader).parameters:
        options["spmatrix"] = False
    return reader(*arguments, **options)
