"""The fast transform that solves, or nearly solves, the linear system in a proximal step."""

from .._problem.types import COMPLEX, DOUBLE, Array
from .._runtime.native import core
from ..operators import Operator
from .structure import as_structured
from .waves import analyze, synthesize


class FastTransform:
    """As in proximal/methods.hpp. The extension reads the attributes by name."""

    def __init__(self, A: Operator, K: Operator | None, is_complex: bool, weights: Array | None):
        structured = as_structured(A, K, COMPLEX if is_complex else DOUBLE)
        assert structured is not None
        waves, self.is_exact = core.nearest_waves(structured)
        assert waves is not None
        self._waves, self._grid = waves, A._input
        self.a, self.k = core.squared_gains(structured)
        self.weights = weights
        #: The grid, if the extension's own cosine transform is to stand in for `filter`. With one
        #: line in each lane, it is no faster for a single line.
        is_native = waves is core.Waves.cosine and sum(n > 1 for n in self._grid) > 1
        self.cosine_grid = self._grid if is_native else None

    def filter(self, x: Array, gains: Array) -> None:
        """x ← V diag(gains) Vᴴx"""
        x = x.reshape(self._grid)
        coefficients = analyze(self._waves, x, self._grid)
        coefficients *= gains.reshape(coefficients.shape)
        synthesize(self._waves, coefficients, self._grid, x)


def has_transform(A: object, K: Operator | None) -> bool:
    """Whether A is a convolution, and K the identity or differences on its grid."""
    structured = as_structured(A, K)
    return structured is not None and core.nearest_waves(structured)[0] is not None
