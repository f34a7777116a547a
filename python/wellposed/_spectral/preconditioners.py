"""The fast transform that solves, or nearly solves, the linear system in a proximal step."""

import numpy as np

from .._problem.types import DOUBLE, Array
from ..operators import Circulant, Convolution, Operator
from .bases import Basis, Cosine, find_basis, fourier_for, is_on_grid, is_symmetric


class FastTransform:
    """As in proximal/methods.hpp. The extension reads the attributes by name."""

    def __init__(self, A: Operator, K: Operator | None, is_complex: bool, weights: Array | None):
        self._basis, self._shape = _nearest_basis(A, K), A._input
        self.is_exact = type(find_basis(A, K)) is type(self._basis)
        gains, penalties = self._basis.prepare(is_complex)
        self._spectrum_shape = gains.shape
        self.a = np.square(abs(gains), dtype=DOUBLE).ravel()
        self.k = np.ones(self.a.size) if penalties is None else np.square(penalties).ravel()
        self.weights = weights
        #: The grid, if the extension's own cosine transform is to stand in for `filter`. With one
        #: line in each lane, it is no faster for a single line.
        is_native = isinstance(self._basis, Cosine) and sum(n > 1 for n in self._shape) > 1
        self.cosine_grid = self._shape if is_native else None

    def filter(self, x: Array, gains: Array) -> None:
        self._basis.filter_in_place(x.reshape(self._shape), gains.reshape(self._spectrum_shape))


def has_transform(A: object, K: Operator | None) -> bool:
    """Whether A is a convolution, and K the identity or differences on its grid."""
    return isinstance(A, Circulant | Convolution) and is_on_grid(K, A)


def _nearest_basis(A: Operator, K: Operator | None) -> Basis:
    """The one that would be exact, but for the boundary."""
    assert isinstance(A, Circulant | Convolution)
    assert is_on_grid(K, A)
    if isinstance(A, Convolution) and A._boundary != "periodic" and is_symmetric(A):
        return Cosine(A._psf, A._input, K)
    return fourier_for(A, K)
