"""Rules that choose the regularization parameter. Pass one as `rule=`, by name or as an object.

Below, ρ is the squared residual norm, fᵢ are the filter factors, m is the number of data and η is
`noise_std`.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import ClassVar

from . import _checks
from ._types import RuleSpec

__all__ = ["GCV", "Discrepancy", "Rule"]


@dataclass(frozen=True)
class Rule:
    """The base of all rules."""

    name: ClassVar[str]

    @cached_property
    def _spec(self) -> RuleSpec:
        return (self.name, *(None if value is None else float(value) for value in astuple(self)))


@dataclass(frozen=True)
class GCV(Rule):
    """Generalized cross-validation: minimize ρ / (m − Σfᵢ)². It needs no noise level."""

    name = "gcv"


@dataclass(frozen=True)
class Discrepancy(Rule):
    """The discrepancy principle: solve √ρ = τδ, or take the first k with √ρ ≤ τδ.

    Parameters
    ----------
    norm : δ, the norm of the weighted noise. The default is η√m.
    tau : the safety factor τ.
    """

    name = "discrepancy"
    norm: float | None = None
    tau: float = 1.0

    def __post_init__(self) -> None:
        if self.norm is not None:
            _checks.number("norm", self.norm)
        _checks.number("tau", self.tau, strict=True)


_BY_NAME: dict[str, Rule] = {"auto": GCV(), **{kind.name: kind() for kind in Rule.__subclasses__()}}


def _as_rule(rule: object) -> Rule:
    if type(rule) is str and rule in _BY_NAME:
        return _BY_NAME[rule]
    if isinstance(rule, Rule) and hasattr(rule, "name"):
        return rule
    if isinstance(rule, type) and issubclass(rule, Rule):
        raise TypeError(f"rule must be a name or an object; write {rule.__name__}() with brackets")
    return _BY_NAME[_checks.one_of("rule", rule, _BY_NAME)]
