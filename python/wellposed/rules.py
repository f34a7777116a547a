"""Rules that choose the regularization parameter. Pass one as `rule=`, by name or as an object.

Below, ρ is the squared residual norm, fᵢ are the filter factors, m is the number of data and η is
`noise_std`. δ is the norm of the weighted noise: a rule's `norm` if given, and η√m otherwise. A
rule that needs η or δ and has neither estimates them, and sets `Solution.noise_estimated`.
"""

import re
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

from ._problem import checks
from ._runtime.native import core

__all__ = [
    "GCV",
    "LOOCV",
    "NCP",
    "UPRE",
    "Auto",
    "CompensatedDiscrepancy",
    "Discrepancy",
    "GfrererRaus",
    "LCurve",
    "QuasiOptimality",
    "RobustGCV",
    "Rule",
]


@dataclass(frozen=True)
class Rule:
    """The base of all rules."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        if (norm := getattr(self, "norm", None)) is not None:
            checks.number("norm", norm)

    @cached_property
    def _options(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @cached_property
    def _native(self) -> core.Rule:
        """The rule as the extension takes it, which also knows what it needs."""
        return core.Rule(self.name, self._options)

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Auto(Rule):
    """The default: the parameter whose solution is nearest to the best estimate under a statistical
    model of how the data's coefficients decay into noise. It uses η if given, or else estimates it.

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.Auto()).reliable
    True
    """

    name = "auto"


@dataclass(frozen=True)
class GCV(Rule):
    """Generalized cross-validation: minimize ρ / (m − Σfᵢ)².

    See Golub, Heath and Wahba, Technometrics 21 (1979).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.GCV()).reliable
    True
    """

    name = "gcv"


@dataclass(frozen=True)
class RobustGCV(Rule):
    """Minimize (γ + (1 − γ) Σfᵢ²/m) ρ / (m − Σfᵢ)². A smaller γ regularizes more; 1 gives GCV.

    See Lukas, Inverse Problems 22 (2006).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.RobustGCV(gamma=0.3)).reliable
    True
    """

    name = "robust_gcv"
    gamma: float = 0.1

    def __post_init__(self) -> None:
        checks.number("gamma", checks.number("gamma", self.gamma, strict=True), 0, 1)


@dataclass(frozen=True)
class LOOCV(Rule):
    """Leave-one-out cross-validation: minimize the errors of predicting each datum by the rest.

    See Allen, Technometrics 16 (1974).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.LOOCV()).reliable
    True
    """

    name = "loocv"


@dataclass(frozen=True)
class LCurve(Rule):
    """The corner of the curve (log ‖Ax − b‖, log ‖L(x − prior)‖), where it bends most.

    See Hansen and O'Leary, SIAM J. Sci. Comput. 14 (1993).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.LCurve()).reliable
    True
    """

    name = "lcurve"


@dataclass(frozen=True)
class NCP(Rule):
    """Make the residual's normalized cumulative periodogram nearest to that of white noise.

    With `within_limits`, regularize as strongly as keeps it within Kolmogorov and Smirnov's 5%
    limits instead.

    See Hansen, Kilmer and Kjeldsen, BIT 46 (2006).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.NCP(within_limits=True)).reliable
    True
    """

    name = "ncp"
    within_limits: bool = False

    def __post_init__(self) -> None:
        checks.flag("within_limits", self.within_limits)


@dataclass(frozen=True)
class QuasiOptimality(Rule):
    """Minimize ‖λ dx/dλ‖, or for TSVD the size of the last term.

    See Tikhonov and Glasko (1965).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.QuasiOptimality()).reliable
    True
    """

    name = "quasi_optimality"


@dataclass(frozen=True)
class UPRE(Rule):
    """The unbiased predictive risk estimator: minimize ρ + 2η²Σfᵢ.

    See Mallows, Technometrics 15 (1973).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.UPRE()).reliable
    True
    """

    name = "upre"


@dataclass(frozen=True)
class Discrepancy(Rule):
    """The discrepancy principle: solve √ρ = τδ, or take the first k with √ρ ≤ τδ.

    The safety factor τ should be a little above 1 if δ may be too small.

    See Morozov (1966).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.Discrepancy(norm=0.02)).reliable
    True
    """

    name = "discrepancy"
    norm: float | None = None
    tau: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("tau", self.tau, strict=True)


@dataclass(frozen=True)
class CompensatedDiscrepancy(Rule):
    """Solve ρ = δ² − η²Σfᵢ, which allows for the noise that the solution fits.

    See Hansen, Rank-Deficient and Discrete Ill-Posed Problems (1998).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.CompensatedDiscrepancy()).reliable
    True
    """

    name = "compensated_discrepancy"
    norm: float | None = None


@dataclass(frozen=True)
class GfrererRaus(Rule):
    """Solve 2Σ(1 − fᵢ)³|uᵢᴴb|² = γδ², with γ ≥ 2, over all m directions uᵢ.

    See Gfrerer, Math. Comp. 49 (1987).

    Examples
    --------
    >>> problem = wp.problems.shaw(64)
    >>> b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    >>> wp.solve(problem.A, b, rule=wp.rules.GfrererRaus()).reliable
    True
    """

    name = "gfrerer_raus"
    norm: float | None = None
    gamma: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("gamma", self.gamma, 2)


_BY_NAME: dict[str, Rule] = {kind.name: kind() for kind in Rule.__subclasses__()}


def _as_rule(rule: object) -> Rule:
    if type(rule) is str and rule in _BY_NAME:
        return _BY_NAME[rule]
    if isinstance(rule, Rule) and hasattr(rule, "name"):
        return rule
    if isinstance(rule, type) and issubclass(rule, Rule):
        raise TypeError(f"rule must be a name or an object; write {rule.__name__}() with brackets")
    for name, known in _BY_NAME.items():  # "RobustGCV" and "l-curve" are clear enough
        if isinstance(rule, str) and name.replace("_", "") == re.sub("[-_ ]", "", rule.lower()):
            return known
    return _BY_NAME[checks.one_of("rule", rule, _BY_NAME)]
