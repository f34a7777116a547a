"""Hands the options that the commands share to `solve`."""

from argparse import Namespace
from typing import Any

from .. import Solution, solve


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


def penalty_order(arguments: Namespace) -> int:
    """That of the penalty's differences. Some methods have a penalty of their own, or none."""
    has_own = arguments.method in ("tv", "l1", "richardson_lucy")
    return 0 if has_own and not arguments.is_order_given else int(arguments.order)
