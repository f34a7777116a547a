"""Hands the options that the commands share to `solve`."""

from argparse import Namespace
from typing import Any

from .. import Solution, solve
from .._problem.types import Shape
from .._runtime.registry import SOLVERS
from ..operators import Operator, difference


def solve_as_asked(arguments: Namespace, A: Any, b: Any, **options: Any) -> Solution:
    names = (
        "method",
        "rule",
        "noise_std",
        "lam",
        "k",
        "bounds",
        "misfit",
        "background",
        "progress",
    )
    given = {name: getattr(arguments, name) for name in names}
    return solve(A, b, **(given | options))


def penalty_as_asked(
    arguments: Namespace, grid: Shape, periodic: bool = False
) -> Operator | str | None:
    """L. Some methods have a penalty of their own, or none."""
    method, order = arguments.method, arguments.order
    takes_penalty = method not in SOLVERS or "L" in SOLVERS[method].options
    if not arguments.is_order_given and (method == "l1" or not takes_penalty):
        return None
    if order and not takes_penalty:
        raise ValueError(f"--method {method} takes no --order")
    if not order and method == "mtsvd":
        raise ValueError("--method mtsvd needs a penalty; give --order 1 or more")
    if order == "auto":
        return "auto"
    return difference(grid, order, periodic=periodic) if order else None
