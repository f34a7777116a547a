"""What L="auto" stands for."""

from typing import Any

from .._problem.types import DOUBLE, Array, DType
from .._runtime.native import core
from ._base import Operator
from ._convolution import Convolution
from ._difference import difference
from ._stacking import VStack
from ._wrappers import as_penalty


class Undecided(Operator):
    """For a signal, whose data are to choose the penalty. It has no products."""

    _has_rows = True  # so that nothing tries to form its matrix

    def __init__(self, n: int) -> None:
        super().__init__((n,), (n,), None)

    def _build(self, dtype: DType) -> core.Operator:
        return core.undecided_penalty(self.shape[1], dtype)


class SignalPenalty(Operator):
    """One of those among which they choose, by the name that a Solution gives it."""

    _has_rows = True

    def __init__(self, name: str, rows: int, n: int) -> None:
        super().__init__((rows,), (n,), None)
        self._penalty_name = name

    def _build(self, dtype: DType) -> core.Operator:
        built = core.signal_penalty(str(self._penalty_name), self.shape[1], dtype)
        assert built is not None
        return built[0]


def signal_penalty(name: str, n: int) -> Operator | None:
    """None for the identity."""
    built = core.signal_penalty(name, n, DOUBLE)
    return None if built is None else SignalPenalty(name, built[1], n)


def penalty_from(
    value: Any, A: Operator, weights: Array | None = None, has_baseline: bool = False
) -> Operator:
    """Checks an L that may be "auto", for a quadratic penalty. `weights` has one for each datum."""
    if not isinstance(value, str):
        return as_penalty(value, A.shape[1])._with_same_norm()
    if value != "auto":
        raise ValueError(f"L must be a matrix, an operator or 'auto', got {value!r}")
    if (own := A._own_penalty(weights)) is not None:
        return own
    if sum(length > 1 for length in A._input) < 2:
        return Undecided(A.shape[1])
    gradient = difference(
        A._input, periodic=isinstance(A, Convolution) and A._boundary == "periodic"
    )
    if has_baseline:  # the gradient would leave it open whether a constant belongs to that or to x
        gradient = VStack([gradient, difference(A._input, 0) / max(A._input)])
    gradient._penalty_name = "gradient"
    return gradient
