"""Pictures of a problem and its solution. They need matplotlib, from the `plot` extra.

Each function but `report` draws on `ax`, or else on a new figure, and returns the Axes. Further
keywords go to the function of the same name in `wellposed.analysis`.
"""

from ._problem import criterion, filter_factors, lcurve, picard, resolution, singular_vectors
from ._report import report
from ._result import compare_rules, history, ncp, solution

__all__ = [
    "compare_rules",
    "criterion",
    "filter_factors",
    "history",
    "lcurve",
    "ncp",
    "picard",
    "report",
    "resolution",
    "singular_vectors",
    "solution",
]
