"""Why a problem is hard, and how far to trust its solution."""

from ._study import RuleComparison, compare_rules, estimate_noise

__all__ = ["RuleComparison", "compare_rules", "estimate_noise"]
