"""Why a problem is hard, and how far to trust its solution.

A may be a `Factorization`, which saves each call its own. With L, the singular values are the
generalized ones. With weights, A and b stand for WA and Wb.
"""

from ._axis import find_center
from ._curves import LCurve, Picard, criterion, effective_rank, lcurve, ncp, picard
from ._filters import filter_factors
from ._interval import interval
from ._least_squares import FeasibleSet, feasible_set, null_space
from ._study import RuleComparison, compare_rules, estimate_noise
from ._uncertainty import ErrorSplit, covariance, error_split, perturbation_bound, resolution

__all__ = [
    "ErrorSplit",
    "FeasibleSet",
    "LCurve",
    "Picard",
    "RuleComparison",
    "compare_rules",
    "covariance",
    "criterion",
    "effective_rank",
    "error_split",
    "estimate_noise",
    "feasible_set",
    "filter_factors",
    "find_center",
    "interval",
    "lcurve",
    "ncp",
    "null_space",
    "perturbation_bound",
    "picard",
    "resolution",
]
