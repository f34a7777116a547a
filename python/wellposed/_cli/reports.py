"""The page of diagnostics that --report draws."""

from typing import Any

from .. import plot
from .._runtime.optional import optional
from .outputs import write_whole

REPORT_SUFFIXES = (".png", ".pdf", ".svg")


def new_figure(wanted: str | None) -> Any:
    """Made before the solve, so that a missing matplotlib wastes no time."""
    return optional("matplotlib.figure", "plot").Figure() if wanted else None


def write_report(target: str | None, figure: Any, *problem: Any, **options: Any) -> None:
    if target:
        write_whole(target, plot.report(*problem, figure=figure, **options).savefig)
